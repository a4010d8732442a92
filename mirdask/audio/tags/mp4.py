"""The item list of an MP4 file."""

from mirdask.audio.boxes import mp4_atoms
from mirdask.audio.byte_range import Window
from mirdask.audio.stream import MOST_TAG_BYTES, Tags, escaped
from mirdask.audio.tags.genres import numbered_genre

_FIELDS = {b"\xa9ART": "artist", b"aART": "album_artist", b"\xa9gen": "genre", b"gnre": "genre"}
_FIELDS |= {b"\xa9nam": "title", b"\xa9alb": "album", b"\xa9day": "date"}
_UTF16 = 2


def read(file: Window) -> Tags:
    for name, item in mp4_atoms(file, b"moov", b"udta", b"meta", b"ilst"):
        if name in _FIELDS:
            for kind, atom in mp4_atoms(item):
                if kind == b"data":
                    yield _FIELDS[name], _value(name, atom.at(0, MOST_TAG_BYTES))


def _value(name: bytes, data: bytes) -> str:
    if name == b"gnre":
        return numbered_genre(int.from_bytes(data[8:10]) - 1)
    if int.from_bytes(data[:4]) == _UTF16:
        return data[8:].decode("utf-16-be", "replace")
    return escaped(data[8:])
