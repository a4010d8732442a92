"""Reading the tags of an MP4 file, which are the atoms of its iTunes item list."""

from mirdask.audio.boxes import mp4_atoms
from mirdask.audio.byte_range import ByteRange
from mirdask.audio.stream import MAX_TAG_BYTES, Tags, decode_losslessly
from mirdask.audio.tags.genres import numbered_genre

_ITEM_LIST_PATH = (b"moov", b"udta", b"meta", b"ilst")
#: This item holds an ID3v1 genre number plus one, in two bytes. All other items here hold text.
_NUMBERED_GENRE = b"gnre"
_FIELDS = {
    b"\xa9ART": "artist",
    b"aART": "album_artist",
    b"\xa9gen": "genre",
    _NUMBERED_GENRE: "genre",
    b"\xa9nam": "title",
    b"\xa9alb": "album",
    b"\xa9day": "date",
}
# A `data` atom holds the type of its value, four bytes of locale, and the value.
_VALUE_TYPE = slice(0, 4)
_VALUE = slice(8, None)
_UTF_16_TYPE = 2


def read(file: ByteRange) -> Tags:
    """Yield the known fields of an MP4 file. An item has one `data` atom for each value."""
    for item_name, item in mp4_atoms(file, *_ITEM_LIST_PATH):
        if item_name not in _FIELDS:
            continue
        for atom_name, atom in mp4_atoms(item):
            if atom_name == b"data":
                yield _FIELDS[item_name], _decode_value(item_name, atom.read_at(0, MAX_TAG_BYTES))


def _decode_value(item_name: bytes, data: bytes) -> str:
    """Return the content of a `data` atom as text."""
    value = data[_VALUE]
    if item_name == _NUMBERED_GENRE:
        return numbered_genre(int.from_bytes(value[:2]) - 1)
    if int.from_bytes(data[_VALUE_TYPE]) == _UTF_16_TYPE:
        return value.decode("utf-16-be", "replace")
    return decode_losslessly(value)
