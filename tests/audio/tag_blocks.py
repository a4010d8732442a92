"""Tag blocks, byte by byte. `fields` maps `artist` and `genre` to lists of values."""

import struct
from uuid import UUID

ID3_FRAMES = {"artist": (b"TP1", b"TPE1"), "genre": (b"TCO", b"TCON")}


def seven_bit(size):
    return bytes(size >> shift & 0x7F for shift in (21, 14, 7, 0))


def frame(name, body, version=4, flags=0):
    if version == 2:
        return name + len(body).to_bytes(3) + body
    size = seven_bit(len(body)) if version == 4 else len(body).to_bytes(4)
    return name + size + flags.to_bytes(2) + body


def id3v2_of(frames, version=4, flags=0):
    rest = bytes([version, 0, flags]) + seven_bit(len(frames))
    return b"ID3" + rest + frames + (b"3DI" + rest if flags & 0x10 else b"")


def id3v2(fields, version=4, flags=0, padding=0):
    frames = b""
    for field, values in fields.items():
        body = b"\1" + b"\0\0".join(value.encode("utf-16") for value in values)
        if version == 4:
            body = b"\3" + "\0".join(values).encode()
        frames += frame(ID3_FRAMES[field][version > 2], body, version)
    return id3v2_of(frames + bytes(padding), version, flags)


def id3v1(artist=b"", genre=255):
    return b"TAG" + b"Title".ljust(30) + artist[:30].ljust(94, b"\0") + bytes([genre])


def ape(fields):
    items = b""
    for field, values in fields.items():
        value = "\0".join(values).encode()
        items += struct.pack("<II", len(value), 0) + field.title().encode() + b"\0" + value
    start = b"APETAGEX" + struct.pack("<III", 2000, len(items) + 32, len(fields))
    return start + b"\0\0\0\xa0" + bytes(8) + items + start + b"\0\0\0\x80" + bytes(8)


def chunk(name, body, order="little"):
    return name + len(body).to_bytes(4, order) + body + bytes(len(body) % 2)


def info(fields):
    names = {"artist": b"IART", "genre": b"IGNR"}
    items = (chunk(names[field], value.encode() + b"\0") for field, value in pairs(fields))
    return b"INFO" + b"".join(items)


def with_chunk(data, name, body):
    order = "big" if data.startswith(b"FORM") else "little"
    data += chunk(name, body, order)
    size = data[4:8] if data.startswith(b"RF64") else (len(data) - 8).to_bytes(4, order)
    return data[:4] + size + data[8:]


def with_comments(flac, fields):
    comments = [f"{field.upper()}={value}".encode() for field, value in pairs(fields)]
    block = struct.pack("<II", 0, len(comments))
    block += b"".join(struct.pack("<I", len(comment)) + comment for comment in comments)
    return flac[:42] + b"\4" + len(block).to_bytes(3) + block + flac[42:]


def atom(name, body):
    return (len(body) + 8).to_bytes(4) + name + body


def with_items(mp4, fields, extra=b""):
    """For a file that ends with its `moov`, which ends with its `udta`."""
    names, items = {"artist": b"\xa9ART", "genre": b"\xa9gen"}, extra
    for field, values in fields.items():
        data = (atom(b"data", struct.pack(">II", 1, 0) + value.encode()) for value in values)
        items += atom(names[field], b"".join(data))
    meta = atom(b"hdlr", bytes(8) + b"mdirappl" + bytes(9)) + atom(b"ilst", items)
    moov, udta = mp4.rindex(b"moov"), mp4.rindex(b"udta")
    tracks = mp4[moov + 4 : udta - 4]
    return mp4[: moov - 4] + atom(b"moov", tracks + atom(b"udta", atom(b"meta", bytes(4) + meta)))


def with_object(asf, guid, body):
    size, count = struct.unpack("<QI", asf[16:28])
    added = UUID(guid).bytes_le + struct.pack("<Q", len(body) + 24) + body
    return (
        asf[:16] + struct.pack("<QI", size + len(added), count + 1) + asf[28:30] + added + asf[30:]
    )


def with_descriptors(asf, fields):
    body = struct.pack("<H", len(pairs(fields)))
    for field, value in pairs(fields):
        name = {"artist": "Author\0", "genre": "WM/Genre\0"}[field].encode("utf-16-le")
        text = f"{value}\0".encode("utf-16-le")
        body += struct.pack("<H", len(name)) + name + struct.pack("<HH", 0, len(text)) + text
    return with_object(asf, "d2d0a440-e307-11d2-97f0-00a0c95ea850", body)


def pairs(fields):
    return [(field, value) for field, values in fields.items() for value in values]


def with_ogg_checksums(ogg):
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
