"""Reading APEv1 and APEv2 tags.

A tag lies at the end of a file. It consists of an optional header, the items, and a footer. The
header and the footer have the same layout.
"""

import re
from typing import NamedTuple

from mirdask.audio.byte_range import ByteRange
from mirdask.audio.stream import MAX_TAG_BYTES, Tags, decode_losslessly

_FIELDS = {
    b"artist": "artist",
    b"genre": "genre",
    b"title": "title",
    b"album": "album",
    **dict.fromkeys((b"date", b"year"), "date"),
    **dict.fromkeys((b"album artist", b"albumartist", b"album_artist"), "album_artist"),
}
_SIGNATURE = b"APETAGEX"
_HEADER_BYTES = _FOOTER_BYTES = 32
#: The footer's field for the size of the items and the footer together, without the header.
_TAG_SIZE = slice(12, 16)

#: An item begins with the size of its value, 32 bits of flags of which only the lowest three are
#: used, and an ASCII key that ends with a zero. The value follows.
_ITEM_HEADER = re.compile(
    rb"(?P<size>....)(?P<flags>[\0-\7])\0\0\0(?P<key>[ -~]{2,255})\0", re.DOTALL
)
_MAX_ITEM_HEADER_BYTES = 264
#: The flags that give the type of a value. Both are zero for text.
_VALUE_TYPE_FLAGS = 0b110
_MAX_ITEMS = 1000


class ApeTag(NamedTuple):
    """Where an APE tag lies in a file."""

    #: The tag's first byte, which is in its header if it has a header.
    start: int
    items: ByteRange


def find_tag(file: ByteRange, end: int, tail: bytes) -> ApeTag | None:
    """Return the tag that ends at `end`, if there is one. `tail` is the bytes just before `end`."""
    footer = tail[-_FOOTER_BYTES:]
    if len(footer) < _FOOTER_BYTES or not footer.startswith(_SIGNATURE):
        return None
    footer_start = end - _FOOTER_BYTES
    items_start = min(end - int.from_bytes(footer[_TAG_SIZE], "little"), footer_start)
    header_start = items_start - _HEADER_BYTES
    if file.read_at(header_start, len(_SIGNATURE)) == _SIGNATURE:
        return ApeTag(header_start, file.subrange(items_start, footer_start))
    if not _ITEM_HEADER.match(file.read_at(items_start, _MAX_ITEM_HEADER_BYTES)):
        items_start = footer_start  # the size is wrong, and trusting it would cut off audio
    return ApeTag(items_start, file.subrange(items_start, footer_start))


def read(items: ByteRange) -> Tags:
    """Yield the known text fields among a tag's items. Zero bytes separate several values."""
    position = 0
    for _ in range(_MAX_ITEMS):
        header = _ITEM_HEADER.match(items.read_at(position, _MAX_ITEM_HEADER_BYTES))
        if header is None:
            return
        value_start = position + header.end()
        value_size = int.from_bytes(header["size"], "little")
        position = value_start + value_size
        field = _FIELDS.get(header["key"].lower())
        is_text = not ord(header["flags"]) & _VALUE_TYPE_FLAGS
        if field and is_text and position <= items.size:
            for value in items.read_at(value_start, min(value_size, MAX_TAG_BYTES)).split(b"\0"):
                yield field, decode_losslessly(value)
