"""The INFO list of a WAV file, and the text chunks of an AIFF file."""

from collections.abc import Iterable
from typing import Literal

from mirdask.audio.byte_range import Window
from mirdask.audio.stream import MOST_TAG_BYTES, Tags, escaped

_FIELDS = {b"IART": "artist", b"IGNR": "genre", b"INAM": "title", b"IPRD": "album", b"ICRD": "date"}
_AIFF_FIELDS = {b"AUTH": "artist", b"NAME": "title"}


def read(chunks: Iterable[tuple[bytes, Window]], order: Literal["big", "little"]) -> Tags:
    for name, chunk in chunks:
        if name in _AIFF_FIELDS:
            yield _AIFF_FIELDS[name], _text(chunk.at(0, MOST_TAG_BYTES))
        elif name == b"LIST" and (info := chunk.at(0, MOST_TAG_BYTES)).startswith(b"INFO"):
            yield from _items(info, order)


def _items(info: bytes, order: Literal["big", "little"]) -> Tags:
    position = 4
    while position + 8 <= len(info):
        name, start = info[position : position + 4], position + 8
        position = start + int.from_bytes(info[start - 4 : start], order)
        if name in _FIELDS and position <= len(info):
            yield _FIELDS[name], _text(info[start:position])
        # Some writers leave out the pad byte.
        position += (position - start) % 2 and not info[position : position + 1].isupper()


def _text(value: bytes) -> str:
    return escaped(value.partition(b"\0")[0])
