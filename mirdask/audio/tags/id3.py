"""Reading ID3v1 tags, and ID3v2.2 to ID3v2.4 tags.

ID3v1 is a record of fixed fields at the end of a file. ID3v2 is a header and a list of *frames*,
each of which holds one field. `version` in this module is 2, 3 or 4, the x of ID3v2.x.

Two devices of ID3v2 keep an MP3 player from taking a tag for audio. A *synchsafe* integer uses
only the low seven bits of each byte. *Unsynchronisation* inserts a zero byte after 0xFF.
"""

import codecs
import re
import zlib
from collections.abc import Iterator
from typing import NamedTuple

from mirdask.audio.byte_range import ByteRange
from mirdask.audio.stream import MAX_TAG_BYTES, Tags, decode_losslessly
from mirdask.audio.tags.genres import numbered_genre, parse_id3v2_genres

V1_BYTES = 128
_V1_SIGNATURE = b"TAG"
_V1_TEXT_FIELDS = {
    "title": slice(3, 33),
    "artist": slice(33, 63),
    "album": slice(63, 93),
    "date": slice(93, 97),
}
_V1_NAME_BYTES = 30
_V1_GENRE = 127

# The header of an ID3v2 tag. The optional footer is a copy of it with another signature.
V2_SIGNATURE = b"ID3"
V2_HEADER_BYTES = 10
_V2_FOOTER_SIGNATURE = b"3DI"
_VERSION = 3
_TAG_FLAGS = 5
_TAG_SIZE = slice(6, 10)  # synchsafe, and without the header and the footer
_UNSYNCHRONISED_FLAG = 0x80
_EXTENDED_HEADER_FLAG = 0x40
_FOOTER_FLAG = 0x10
_EXTENDED_HEADER_SIZE_BYTES = 4

# The header of a frame is a name and a size: three bytes each in ID3v2.2, and later four bytes
# each. From ID3v2.3 on, a byte of status flags and a byte of format flags follow.
_V22_FRAME_HEADER_BYTES = 6
_FRAME_HEADER_BYTES = 10
_FRAME_FORMAT_FLAGS = 9
#: The beginning of a frame's name. Another tag or an audio format's signature may follow the last
#: frame directly, and must not be taken for a frame.
_FRAME_NAME = re.compile(rb"(?!ID3[\2-\4]|RIF[FX]|RF64|BW64|FORM|TTA1|MPCK)[A-Z][A-Z0-9]{2}")
_MAX_FRAMES = 10_000
_MAX_UNSYNCHRONISED_TAG_BYTES = 1 << 25

#: The field for each frame name. The names of three letters are those of ID3v2.2.
_FIELDS = {
    **dict.fromkeys((b"TPE1", b"TP1"), "artist"),
    **dict.fromkeys((b"TPE2", b"TP2"), "album_artist"),
    **dict.fromkeys((b"TCON", b"TCO"), "genre"),
    **dict.fromkeys((b"TIT2", b"TT2"), "title"),
    **dict.fromkeys((b"TALB", b"TAL"), "album"),
    **dict.fromkeys((b"TDRC", b"TYER", b"TYE"), "date"),
}
#: In a user-defined frame, the first text is the name of the field and the rest are its values.
_USER_DEFINED_FRAMES = (b"TXXX", b"TXX")

# The first byte of a text frame gives its encoding.
_LATIN_1 = b"\0"
_UTF_16_WITH_BOM = b"\1"
_UTF_16_BIG_ENDIAN = b"\2"
_UTF_8 = b"\3"
_CODEC_BY_BOM = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}
#: Pairs of bytes, up to a pair of zeros or up to the end, where an odd byte is dropped.
_UTF_16_VALUE = re.compile(rb"((?:..)*?)(?:\0\0|.?\Z)", re.DOTALL)


class _FormatFlags(NamedTuple):
    """The bit that each of a frame's format flags has in one version of ID3v2."""

    #: A byte that names a group comes before the data.
    grouped: int
    #: Four bytes that give the data's original length come before the data.
    has_length: int
    compressed: int
    encrypted: int
    unsynchronised: int


_V23_FLAGS = _FormatFlags(
    grouped=0x20, has_length=0x80, compressed=0x80, encrypted=0x40, unsynchronised=0
)
_V24_FLAGS = _FormatFlags(
    grouped=0x40, has_length=0x01, compressed=0x08, encrypted=0x04, unsynchronised=0x02
)


class _Frame(NamedTuple):
    """A frame's name and format flags, and where its body lies in the tag."""

    name: bytes
    flags: int
    start: int
    stop: int


class _TagInMemory:
    """The bytes of a tag, with the same `size` and `read_at` as a `ByteRange`."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        self.size = len(data)

    def read_at(self, position: int, size: int) -> bytes:
        return self._data[position : position + size]


_Tag = ByteRange | _TagInMemory


def is_v1(data: bytes) -> bool:
    return len(data) == V1_BYTES and data.startswith(_V1_SIGNATURE)


def is_v2_header(data: bytes) -> bool:
    return len(data) == V2_HEADER_BYTES and data.startswith(V2_SIGNATURE)


def ends_with_v2_footer(data: bytes) -> bool:
    footer = data[-V2_HEADER_BYTES:]
    return len(footer) == V2_HEADER_BYTES and footer.startswith(_V2_FOOTER_SIGNATURE)


def read_v1(tag: bytes) -> Tags:
    """Yield the fields of an ID3v1 tag. Empty bytes and a blank tag yield nothing."""
    if not any(tag[len(_V1_SIGNATURE) :]):
        return  # in a blank tag, genre 0 does not mean Blues
    for field, place in _V1_TEXT_FIELDS.items():
        raw, _, _ = tag[place].partition(b"\0")
        yield field, _decode_v1_text(raw)
    yield "genre", numbered_genre(tag[_V1_GENRE])


def _decode_v1_text(raw: bytes) -> str:
    """Decode an ID3v1 field. A UTF-8 character that the field's end cuts in two is dropped."""
    whole_characters, _ = codecs.utf_8_decode(raw, "surrogateescape", False)
    # Invalid bytes became surrogates, which are not printable.
    is_utf8 = not whole_characters.isascii() and whole_characters.isprintable()
    if is_utf8 and len(raw) == _V1_NAME_BYTES:
        return whole_characters
    return decode_losslessly(raw)


def read_v2(tag: ByteRange) -> Tags:
    """Yield the fields of an ID3v2 tag.

    A user-defined frame counts only for a field that no standard frame gives a value.
    """
    standard: list[tuple[str, str]] = []
    user_defined: list[tuple[str, str]] = []
    for name, texts in _read_text_frames(tag):
        if name in _USER_DEFINED_FRAMES:
            user_defined += [(texts[0].lower(), value) for value in texts[1:]]
        elif _FIELDS[name] == "genre":
            for text in texts:
                standard += [("genre", genre) for genre in parse_id3v2_genres(text)]
        else:
            standard += [(_FIELDS[name], text) for text in texts]
    yield from standard
    filled_fields = {field for field, value in standard if value.strip()}
    for field, value in user_defined:
        if field not in filled_fields:
            yield field, value


def stated_length(header: bytes) -> int:
    """Return the length of a whole ID3v2 tag, as its header or its footer states it."""
    length = V2_HEADER_BYTES + _synchsafe(header[_TAG_SIZE])
    if header[_VERSION] == 4 and header[_TAG_FLAGS] & _FOOTER_FLAG:
        length += V2_HEADER_BYTES
    return length


def counted_length(tag: ByteRange) -> int:
    """Return where the last frame of an ID3v2 tag ends, whatever length the header states."""
    return max((frame.stop for frame in _frames(tag)), default=V2_HEADER_BYTES)


def _read_text_frames(stored_tag: ByteRange) -> Iterator[tuple[bytes, list[str]]]:
    """Yield the name and the texts of each frame that may hold a known field."""
    header = stored_tag.read_at(0, V2_HEADER_BYTES)
    if not is_v2_header(header):
        return
    version = header[_VERSION]
    is_unsynchronised = bool(header[_TAG_FLAGS] & _UNSYNCHRONISED_FLAG)
    tag: _Tag = stored_tag
    if is_unsynchronised and version < 4:
        # Before ID3v2.4 the whole tag is unsynchronised, and frame sizes omit the added zeros.
        tag = _TagInMemory(_resynchronise(stored_tag.read_at(0, _MAX_UNSYNCHRONISED_TAG_BYTES)))
    for frame in _frames(tag):
        name = frame.name.rstrip(b"\0 ")  # some writers pad an ID3v2.2 name to four bytes
        if name in _FIELDS or name in _USER_DEFINED_FRAMES:
            body = tag.read_at(frame.start, min(frame.stop - frame.start, MAX_TAG_BYTES))
            yield name, _decode_texts(_frame_data(body, version, frame.flags, is_unsynchronised))


def _frames(tag: _Tag) -> Iterator[_Frame]:
    """Yield the frames of an ID3v2 tag, up to its padding or up to the first broken frame."""
    tag_header = tag.read_at(0, V2_HEADER_BYTES)
    version = tag_header[_VERSION]
    name_bytes = 3 if version == 2 else 4
    header_bytes = _V22_FRAME_HEADER_BYTES if version == 2 else _FRAME_HEADER_BYTES
    position = V2_HEADER_BYTES
    if tag_header[_TAG_FLAGS] & _EXTENDED_HEADER_FLAG:
        position += _extended_header_length(tag, version)
    for _ in range(_MAX_FRAMES):
        header = tag.read_at(position, header_bytes)
        if len(header) < header_bytes or not _FRAME_NAME.match(header):
            return
        start = position + header_bytes
        stop = _frame_stop(tag, version, start, size_field=header[name_bytes : 2 * name_bytes])
        if stop > tag.size:
            return
        flags = 0 if version == 2 else header[_FRAME_FORMAT_FLAGS]
        yield _Frame(header[:name_bytes], flags, start, stop)
        position = stop


def _extended_header_length(tag: _Tag, version: int) -> int:
    """Return the length of the extended header, which is 0 if its flag was set by mistake."""
    size_field = tag.read_at(V2_HEADER_BYTES, _EXTENDED_HEADER_SIZE_BYTES)
    if _FRAME_NAME.match(size_field):
        return 0
    length = _synchsafe(size_field)
    if version == 3:  # in this version the size does not count its own bytes
        length += _EXTENDED_HEADER_SIZE_BYTES
    return length


def _frame_stop(tag: _Tag, version: int, start: int, size_field: bytes) -> int:
    """Return where the body of a frame ends, given where it starts.

    Sizes are synchsafe in ID3v2.4, but some writers keep the plain integers of ID3v2.3. The plain
    reading is used only if it leads to the end of a frame and the synchsafe reading does not.
    """
    plain_stop = start + int.from_bytes(size_field)
    if version != 4 or max(size_field) >= 0x80:
        return plain_stop
    synchsafe_stop = start + _synchsafe(size_field)
    if synchsafe_stop == plain_stop or _is_frame_end(tag, synchsafe_stop):
        return synchsafe_stop
    return plain_stop if _is_frame_end(tag, plain_stop) else synchsafe_stop


def _is_frame_end(tag: _Tag, position: int) -> bool:
    """Tell whether another frame, the padding or the end of the tag comes at `position`."""
    if position > tag.size:
        return False
    following = tag.read_at(position, _FRAME_HEADER_BYTES)
    return bool(_FRAME_NAME.match(following)) or not any(following)


def _frame_data(body: bytes, version: int, flags: int, tag_is_unsynchronised: bool) -> bytes:
    """Undo what a frame's format flags did to its body. An unreadable body gives no bytes."""
    bits = _V24_FLAGS if version == 4 else _V23_FLAGS
    if flags & bits.encrypted:
        return b""
    if version == 4 and (tag_is_unsynchronised or flags & bits.unsynchronised):
        body = _resynchronise(body)
    if flags & bits.grouped:
        body = body[1:]
    if flags & bits.has_length:
        body = body[4:]
    if not flags & bits.compressed:
        return body
    try:
        return zlib.decompressobj().decompress(body, MAX_TAG_BYTES)
    except zlib.error:
        return b""


def _decode_texts(data: bytes) -> list[str]:
    """Return the texts in the data of a text frame, where zeros separate them."""
    encoding, encoded = data[:1], data[1:]
    if encoding in (_LATIN_1, _UTF_8):  # each of these two is often labelled as the other
        return [decode_losslessly(value) for value in encoded.split(b"\0")]
    if encoding not in (_UTF_16_WITH_BOM, _UTF_16_BIG_ENDIAN):
        return []
    codec = "utf-16-le" if encoding == _UTF_16_WITH_BOM else "utf-16-be"
    texts = []
    for value in _UTF_16_VALUE.findall(encoded):
        codec = _CODEC_BY_BOM.get(value[:2], codec)  # without a mark, the last byte order holds
        texts.append(value.decode(codec, "replace").lstrip("\ufeff"))
    return texts


def _resynchronise(data: bytes) -> bytes:
    """Remove the zeros that unsynchronisation inserted."""
    return data.replace(b"\xff\0", b"\xff")


def _synchsafe(field: bytes) -> int:
    """Return the value of a big-endian integer that has seven bits in each byte."""
    value = 0
    for byte in field:
        value = (value << 7) | (byte & 0x7F)
    return value
