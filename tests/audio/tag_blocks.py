"""Building tag blocks byte by byte, independently of the readers that they test.

In every function, `fields` maps `artist` and `genre` to lists of values.
"""

import struct
from uuid import UUID

# The name of each field's frame in ID3v2.2, and in the later versions.
ID3_FRAMES = {"artist": (b"TP1", b"TPE1"), "genre": (b"TCO", b"TCON")}


def seven_bit(size):
    """Return a size as a synchsafe integer: four bytes of seven bits each."""
    return bytes(size >> shift & 0x7F for shift in (21, 14, 7, 0))


def frame(name, body, version=4, flags=0):
    """Return one ID3v2 frame: its header and its body."""
    if version == 2:
        return name + len(body).to_bytes(3) + body
    size = seven_bit(len(body)) if version == 4 else len(body).to_bytes(4)
    return name + size + flags.to_bytes(2) + body


def id3v2_of(frames, version=4, flags=0):
    """Return an ID3v2 tag around the bytes of its frames. The flag 0x10 adds a footer."""
    rest = bytes([version, 0, flags]) + seven_bit(len(frames))
    return b"ID3" + rest + frames + (b"3DI" + rest if flags & 0x10 else b"")


def id3v2(fields, version=4, flags=0, padding=0):
    """Return an ID3v2 tag, in UTF-8 for ID3v2.4 and in UTF-16 for earlier versions."""
    frames = b""
    for field, values in fields.items():
        body = b"\1" + b"\0\0".join(value.encode("utf-16") for value in values)
        if version == 4:
            body = b"\3" + "\0".join(values).encode()
        old_name, name = ID3_FRAMES[field]
        frames += frame(old_name if version == 2 else name, body, version)
    return id3v2_of(frames + bytes(padding), version, flags)


def id3v1(artist=b"", genre=255):
    """Return an ID3v1 tag. The genre number 255 means that there is no genre."""
    return b"TAG" + b"Title".ljust(30) + artist[:30].ljust(94, b"\0") + bytes([genre])


def ape(fields):
    """Return an APEv2 tag with a header and a footer, which differ only in their flags."""
    items = b""
    for field, values in fields.items():
        value = "\0".join(values).encode()
        items += struct.pack("<II", len(value), 0) + field.title().encode() + b"\0" + value
    start = b"APETAGEX" + struct.pack("<III", 2000, len(items) + 32, len(fields))
    return start + b"\0\0\0\xa0" + bytes(8) + items + start + b"\0\0\0\x80" + bytes(8)


def chunk(name, body, order="little"):
    """Return a WAV or AIFF chunk, padded to an even length."""
    return name + len(body).to_bytes(4, order) + body + bytes(len(body) % 2)


def info(fields):
    """Return the content of a LIST chunk of the type INFO."""
    names = {"artist": b"IART", "genre": b"IGNR"}
    items = (chunk(names[field], value.encode() + b"\0") for field, value in pairs(fields))
    return b"INFO" + b"".join(items)


def with_chunk(data, name, body):
    """Append a chunk to a WAV or AIFF file, and correct the size in the file's header."""
    order = "big" if data.startswith(b"FORM") else "little"
    data += chunk(name, body, order)
    size = data[4:8] if data.startswith(b"RF64") else (len(data) - 8).to_bytes(4, order)
    return data[:4] + size + data[8:]


def with_comments(flac, fields):
    """Insert Vorbis comments into a FLAC file after its STREAMINFO block, which ends at byte 42."""
    comments = [f"{field.upper()}={value}".encode() for field, value in pairs(fields)]
    block = struct.pack("<II", 0, len(comments))
    block += b"".join(struct.pack("<I", len(comment)) + comment for comment in comments)
    return flac[:42] + b"\4" + len(block).to_bytes(3) + block + flac[42:]


def atom(name, body):
    """Return an MP4 atom."""
    return (len(body) + 8).to_bytes(4) + name + body


def with_items(mp4, fields, extra=b""):
    """Replace the tags of an MP4 file whose last atom is `moov`, which ends in `udta`."""
    names, items = {"artist": b"\xa9ART", "genre": b"\xa9gen"}, extra
    for field, values in fields.items():
        data = (atom(b"data", struct.pack(">II", 1, 0) + value.encode()) for value in values)
        items += atom(names[field], b"".join(data))
    meta = atom(b"hdlr", bytes(8) + b"mdirappl" + bytes(9)) + atom(b"ilst", items)
    moov, udta = mp4.rindex(b"moov"), mp4.rindex(b"udta")
    tracks = mp4[moov + 4 : udta - 4]
    return mp4[: moov - 4] + atom(b"moov", tracks + atom(b"udta", atom(b"meta", bytes(4) + meta)))


def with_object(asf, guid, body):
    """Insert an object into an ASF file's header, and correct the header's size and count."""
    size, count = struct.unpack("<QI", asf[16:28])
    added = UUID(guid).bytes_le + struct.pack("<Q", len(body) + 24) + body
    return (
        asf[:16] + struct.pack("<QI", size + len(added), count + 1) + asf[28:30] + added + asf[30:]
    )


def with_descriptors(asf, fields):
    """Insert an Extended Content Description Object into an ASF file."""
    body = struct.pack("<H", len(pairs(fields)))
    for field, value in pairs(fields):
        name = {"artist": "Author\0", "genre": "WM/Genre\0"}[field].encode("utf-16-le")
        text = f"{value}\0".encode("utf-16-le")
        body += struct.pack("<H", len(name)) + name + struct.pack("<HH", 0, len(text)) + text
    return with_object(asf, "d2d0a440-e307-11d2-97f0-00a0c95ea850", body)


def pairs(fields):
    """Return a (field, value) pair for each value."""
    return [(field, value) for field, values in fields.items() for value in values]


def with_ogg_checksums(ogg):
    """Recompute the CRC-32 at bytes 22 to 25 of each page, after the content has been edited."""
    data, start = bytearray(ogg), 0
    while start < len(data):
        body = start + 27 + data[start + 26]
        stop, checksum = body + sum(data[start + 27 : body]), 0
        data[start + 22 : start + 26] = bytes(4)
        for byte in data[start:stop]:
            checksum ^= byte << 24
            for _ in range(8):
                checksum = checksum << 1 ^ (0x104C11DB7 if checksum >> 31 else 0)
        data[start + 22 : start + 26] = checksum.to_bytes(4, "little")
        start = stop
    return bytes(data)
