"""The descriptions in the header of an ASF (WMA) file."""

from collections.abc import Iterator
from uuid import UUID

from mirdask.audio.boxes import asf_objects
from mirdask.audio.byte_range import Window
from mirdask.audio.stream import MOST_TAG_BYTES, Tags

_FIELDS = {"author": "artist", "wm/albumartist": "album_artist", "wm/genre": "genre"}
_FIELDS |= {"title": "title", "wm/albumtitle": "album", "wm/year": "date"}
_DESCRIPTION = UUID("75b22633-668e-11cf-a6d9-00aa0062ce6c").bytes_le
_EXTENDED_DESCRIPTION = UUID("d2d0a440-e307-11d2-97f0-00a0c95ea850").bytes_le
_METADATA = UUID("c5f8cbea-5baf-4877-8467-aa8c44fa4cca").bytes_le
_LIBRARY = UUID("44231c94-9498-49d1-a141-1d134e457054").bytes_le
_TEXT = 0

#: An attribute's name, type and value.
_Attributes = Iterator[tuple[str, int, Window]]


def read(file: Window) -> Tags:
    objects = list(asf_objects(file))
    # Writers put a field's first value in a description, and any others in the library.
    for guid, attributes in (
        (_DESCRIPTION, _description),
        (_EXTENDED_DESCRIPTION, _descriptors),
        (_METADATA, _records),
        (_LIBRARY, _records),
    ):
        for content in (content for found, content in objects if found == guid):
            for name, kind, value in attributes(content):
                if kind == _TEXT and name.lower() in _FIELDS:
                    yield _FIELDS[name.lower()], _text(value)


def _description(content: Window) -> _Attributes:
    start = 10 + _number(content, 0)
    if (stop := start + _number(content, 2)) <= content.size:
        yield "title", _TEXT, content.part(10, start)
        yield "author", _TEXT, content.part(start, stop)


def _descriptors(content: Window) -> _Attributes:
    position = 2
    for _ in range(_number(content, 0)):
        name_end = position + 2 + _number(content, position)
        name = _text(content.part(position + 2, name_end))
        position = name_end + 4 + _number(content, name_end + 2)
        if position > content.size:
            return
        yield name, _number(content, name_end), content.part(name_end + 4, position)


def _records(content: Window) -> _Attributes:
    position = 2
    for _ in range(_number(content, 0)):
        name_end = position + 12 + _number(content, position + 4)
        name, kind = _text(content.part(position + 12, name_end)), _number(content, position + 6)
        position = name_end + _number(content, position + 8, 4)
        if position > content.size:
            return
        yield name, kind, content.part(name_end, position)


def _number(content: Window, position: int, size: int = 2) -> int:
    return int.from_bytes(content.at(position, size), "little")


def _text(value: Window) -> str:
    return value.at(0, MOST_TAG_BYTES).decode("utf-16-le", "replace").rstrip("\0")
