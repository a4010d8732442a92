"""Reading the INFO list of a WAV file, and the text chunks of an AIFF file."""

from collections.abc import Iterable
from typing import Literal

from mirdask.audio.byte_range import ByteRange
from mirdask.audio.stream import MAX_TAG_BYTES, Tags, decode_losslessly

_ByteOrder = Literal["big", "little"]

_INFO_FIELDS = {
    b"IART": "artist",
    b"IGNR": "genre",
    b"INAM": "title",
    b"IPRD": "album",
    b"ICRD": "date",
}
_AIFF_FIELDS = {b"AUTH": "artist", b"NAME": "title"}

# A LIST chunk begins with its type. Each item in it has a name, a 32-bit length and a value.
_INFO_LIST_TYPE = b"INFO"
_ITEM_NAME = slice(0, 4)
_ITEM_LENGTH = slice(4, 8)
_ITEM_HEADER_BYTES = 8


def read(chunks: Iterable[tuple[bytes, ByteRange]], byte_order: _ByteOrder) -> Tags:
    """Yield the known fields in a file's chunks, which are given as (name, content)."""
    for name, chunk in chunks:
        if name in _AIFF_FIELDS:
            yield _AIFF_FIELDS[name], _decode_text(chunk.read_at(0, MAX_TAG_BYTES))
        elif name == b"LIST":
            content = chunk.read_at(0, MAX_TAG_BYTES)
            if content.startswith(_INFO_LIST_TYPE):
                yield from _read_info_list(content, byte_order)


def _read_info_list(content: bytes, byte_order: _ByteOrder) -> Tags:
    """Yield the known fields among the items of an INFO list."""
    position = len(_INFO_LIST_TYPE)
    while position + _ITEM_HEADER_BYTES <= len(content):
        value_start = position + _ITEM_HEADER_BYTES
        header = content[position:value_start]
        name = header[_ITEM_NAME]
        length = int.from_bytes(header[_ITEM_LENGTH], byte_order)
        position = value_start + length
        if name in _INFO_FIELDS and position <= len(content):
            yield _INFO_FIELDS[name], _decode_text(content[value_start:position])
        # A pad byte should follow a value of odd length. Some writers leave it out, and then the
        # capital letter of the next name stands in its place.
        if length % 2 and not content[position : position + 1].isupper():
            position += 1


def _decode_text(value: bytes) -> str:
    """Decode a value up to its first zero byte."""
    text, _, _ = value.partition(b"\0")
    return decode_losslessly(text)
