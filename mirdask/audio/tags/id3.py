"""ID3v1, and ID3v2.2 to 2.4."""

import codecs
import re
import zlib
from collections.abc import Iterator

from mirdask.audio.byte_range import Window
from mirdask.audio.stream import MOST_TAG_BYTES, Tags, escaped
from mirdask.audio.tags.genres import named_genres, numbered_genre

_FIELDS = {
    **dict.fromkeys((b"TPE1", b"TP1"), "artist"),
    **dict.fromkeys((b"TPE2", b"TP2"), "album_artist"),
    **dict.fromkeys((b"TCON", b"TCO"), "genre"),
    **dict.fromkeys((b"TIT2", b"TT2"), "title"),
    **dict.fromkeys((b"TALB", b"TAL"), "album"),
    **dict.fromkeys((b"TDRC", b"TYER", b"TYE"), "date"),
    **dict.fromkeys((b"TXXX", b"TXX"), "custom"),
}
_V1_FIELDS = (("title", 3, 33), ("artist", 33, 63), ("album", 63, 93), ("date", 93, 97))
_FRAME_NAME = re.compile(rb"(?!ID3[\2-\4]|RIF[FX]|RF64|BW64|FORM|TTA1|MPCK)[A-Z][A-Z0-9]{2}")
_UNSYNCHRONISED, _EXTENDED, _FOOTER = 0x80, 0x40, 0x10
_MOST_FRAMES = 10_000


def read_v1(tag: bytes) -> Tags:
    if any(tag[3:]):  # in a blank tag, genre 0 does not mean Blues
        for field, start, stop in _V1_FIELDS:
            name = tag[start:stop].partition(b"\0")[0]
            # The field may end in the middle of a UTF-8 character.
            whole, _ = codecs.utf_8_decode(name, "surrogateescape", False)
            is_utf8 = len(name) == 30 and not whole.isascii() and whole.isprintable()
            yield field, whole if is_utf8 else escaped(name)
        yield "genre", numbered_genre(tag[127])


def read_v2(tag: Window) -> Tags:
    header = tag.at(0, 10)
    if len(header) < 10 or not header.startswith(b"ID3"):
        return
    version, unsynchronised = header[3], bool(header[5] & _UNSYNCHRONISED)
    source: Window | _Restored = _Restored(tag) if unsynchronised and version < 4 else tag
    own, custom = [], []
    for name, flags, start, stop in _frames(source):
        if field := _FIELDS.get(name.rstrip(b"\0 ")):
            body = source.at(start, min(stop - start, MOST_TAG_BYTES))
            values = _strings(_plain(body, version, flags, unsynchronised))
            if field == "custom":
                custom += [(values[0].lower(), value) for value in values[1:]]
            elif field == "genre":
                own += [(field, genre) for value in values for genre in named_genres(value)]
            else:
                own += [(field, value) for value in values]
    filled = {field for field, value in own if value.strip()}
    yield from own
    yield from (pair for pair in custom if pair[0] not in filled)


def stated_length(header: bytes) -> int:
    """A whole tag's length, from its header or footer."""
    return 10 + _seven_bit(header[6:10]) + (10 if header[3] == 4 and header[5] & _FOOTER else 0)


def counted_length(tag: Window) -> int:
    """Where the last frame ends, whatever the header says."""
    return max((stop for *_, stop in _frames(tag)), default=10)


class _Restored:
    """A tag without the zeros that were put in to hide false MPEG frames."""

    def __init__(self, tag: Window) -> None:
        self._data = tag.at(0, 1 << 25).replace(b"\xff\0", b"\xff")
        self.size = len(self._data)

    def at(self, position: int, size: int) -> bytes:
        return self._data[position : position + size]


def _frames(tag: Window | _Restored) -> Iterator[tuple[bytes, int, int, int]]:
    """Each frame's name, format flags, and the start and stop of its body."""
    header, position = tag.at(0, 14), 10
    version = header[3]
    if header[5] & _EXTENDED and not _FRAME_NAME.match(header[10:]):
        position += _seven_bit(header[10:]) + (4 if version == 3 else 0)
    width, length = (3, 6) if version == 2 else (4, 10)
    for _ in range(_MOST_FRAMES):
        header = tag.at(position, length)
        if len(header) < length or not _FRAME_NAME.match(header):
            return
        start, stated = position + length, header[width : 2 * width]
        position = start + int.from_bytes(stated)
        if version == 4 and max(stated) < 0x80 and any(stated[:3]):
            # Some writers keep the plain sizes of 2.3.
            proper = start + _seven_bit(stated)
            if _ends_frame(tag, proper) or not _ends_frame(tag, position):
                position = proper
        if position > tag.size:
            return
        yield header[:width], 0 if version == 2 else header[9], start, position


def _ends_frame(tag: Window | _Restored, position: int) -> bool:
    following = tag.at(position, 10)
    return position <= tag.size and bool(_FRAME_NAME.match(following) or not any(following))


def _plain(body: bytes, version: int, flags: int, unsynchronised: bool) -> bytes:
    """A frame's body without what its flags add to it."""
    if version == 4:
        grouped, packed, locked, sized = flags & 0x40, flags & 8, flags & 4, flags & 1
        if unsynchronised or flags & 2:
            body = body.replace(b"\xff\0", b"\xff")
    else:
        grouped, packed, locked, sized = flags & 0x20, flags & 0x80, flags & 0x40, flags & 0x80
    body = b"" if locked else body[bool(grouped) + 4 * bool(sized) :]
    try:
        return zlib.decompressobj().decompress(body, MOST_TAG_BYTES) if packed else body
    except zlib.error:
        return b""


def _strings(body: bytes) -> list[str]:
    encoding, text = body[:1], body[1:]
    if encoding in (b"\0", b"\3"):  # Latin-1 and UTF-8, each often labelled as the other
        return [escaped(value) for value in text.split(b"\0")]
    if encoding not in (b"\1", b"\2"):
        return []
    codec, values = "utf-16-le" if encoding == b"\1" else "utf-16-be", []
    for value in re.findall(rb"((?:..)*?)(?:\0\0|.?\Z)", text, re.DOTALL):
        codec = {b"\xff\xfe": "utf-16-le", b"\xfe\xff": "utf-16-be"}.get(value[:2], codec)
        values.append(value.decode(codec, "replace").lstrip("\ufeff"))
    return values


def _seven_bit(size: bytes) -> int:
    return sum((byte & 0x7F) << 7 * place for place, byte in enumerate(reversed(size)))
