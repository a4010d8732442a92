"""Reading the tags in the header of an ASF (WMA) file.

Four kinds of header object hold tags, which ASF calls attributes. All numbers are little-endian,
and all text is UTF-16.
"""

from collections.abc import Iterator
from typing import NamedTuple
from uuid import UUID

from mirdask.audio.boxes import asf_objects
from mirdask.audio.byte_range import ByteRange
from mirdask.audio.stream import MAX_TAG_BYTES, Tags

_FIELDS = {
    "author": "artist",
    "wm/albumartist": "album_artist",
    "wm/genre": "genre",
    "title": "title",
    "wm/albumtitle": "album",
    "wm/year": "date",
}
_CONTENT_DESCRIPTION = UUID("75b22633-668e-11cf-a6d9-00aa0062ce6c").bytes_le
_EXTENDED_CONTENT_DESCRIPTION = UUID("d2d0a440-e307-11d2-97f0-00a0c95ea850").bytes_le
_METADATA = UUID("c5f8cbea-5baf-4877-8467-aa8c44fa4cca").bytes_le
_METADATA_LIBRARY = UUID("44231c94-9498-49d1-a141-1d134e457054").bytes_le
_TEXT_TYPE = 0

# The sizes of the two kinds of number, by the names that the specification uses.
_WORD = 2
_DWORD = 4

# Offsets in a Content Description Object: the lengths of five texts, and then the texts.
_TITLE_LENGTH = 0
_AUTHOR_LENGTH = 2
_FIRST_TEXT = 10

# Offsets in a record of a Metadata Object or a Metadata Library Object. The value follows the name.
_RECORD_NAME_LENGTH = 4
_RECORD_VALUE_TYPE = 6
_RECORD_VALUE_LENGTH = 8
_RECORD_NAME = 12


class _Attribute(NamedTuple):
    """One tag of any type, whose value has not been read yet."""

    name: str
    value_type: int
    value: ByteRange


def read(file: ByteRange) -> Tags:
    """Yield the known text fields of an ASF file."""
    for attribute in _attributes(file):
        field = _FIELDS.get(attribute.name.lower())
        if field and attribute.value_type == _TEXT_TYPE:
            yield field, _read_text(attribute.value)


def _attributes(file: ByteRange) -> Iterator[_Attribute]:
    """Yield the attributes of all the header's objects.

    Writers put a field's first value in a description, and any further values in the library.
    So the objects are read in that order, whatever their order in the file.
    """
    objects = list(asf_objects(file))
    for wanted_guid, read_object in (
        (_CONTENT_DESCRIPTION, _read_description),
        (_EXTENDED_CONTENT_DESCRIPTION, _read_extended_description),
        (_METADATA, _read_records),
        (_METADATA_LIBRARY, _read_records),
    ):
        for guid, content in objects:
            if guid == wanted_guid:
                yield from read_object(content)


def _read_description(content: ByteRange) -> Iterator[_Attribute]:
    """Yield the title and the author of a Content Description Object."""
    title_end = _FIRST_TEXT + _read_number(content, _TITLE_LENGTH)
    author_end = title_end + _read_number(content, _AUTHOR_LENGTH)
    if author_end <= content.size:
        yield _Attribute("title", _TEXT_TYPE, content.subrange(_FIRST_TEXT, title_end))
        yield _Attribute("author", _TEXT_TYPE, content.subrange(title_end, author_end))


def _read_extended_description(content: ByteRange) -> Iterator[_Attribute]:
    """Yield the attributes of an Extended Content Description Object.

    The object begins with their count. Each attribute then has the length of its name, the name,
    the type of its value, the length of the value, and the value.
    """
    count = _read_number(content, 0)
    position = _WORD
    for _ in range(count):
        name_start = position + _WORD
        name_end = name_start + _read_number(content, position)
        value_type = _read_number(content, name_end)
        value_start = name_end + 2 * _WORD
        value_end = value_start + _read_number(content, name_end + _WORD)
        if value_end > content.size:
            return
        name = _read_text(content.subrange(name_start, name_end))
        yield _Attribute(name, value_type, content.subrange(value_start, value_end))
        position = value_end


def _read_records(content: ByteRange) -> Iterator[_Attribute]:
    """Yield the attributes of a Metadata or Metadata Library Object, which has a count first."""
    count = _read_number(content, 0)
    position = _WORD
    for _ in range(count):
        name_start = position + _RECORD_NAME
        name_end = name_start + _read_number(content, position + _RECORD_NAME_LENGTH)
        value_type = _read_number(content, position + _RECORD_VALUE_TYPE)
        value_end = name_end + _read_number(content, position + _RECORD_VALUE_LENGTH, _DWORD)
        if value_end > content.size:
            return
        name = _read_text(content.subrange(name_start, name_end))
        yield _Attribute(name, value_type, content.subrange(name_end, value_end))
        position = value_end


def _read_number(content: ByteRange, position: int, size: int = _WORD) -> int:
    return int.from_bytes(content.read_at(position, size), "little")


def _read_text(value: ByteRange) -> str:
    return value.read_at(0, MAX_TAG_BYTES).decode("utf-16-le", "replace").rstrip("\0")
