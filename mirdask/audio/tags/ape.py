"""APEv1 and APEv2 tags."""

import re

from mirdask.audio.byte_range import Window
from mirdask.audio.stream import MOST_TAG_BYTES, Tags, escaped

_FIELDS = {
    b"artist": "artist",
    b"genre": "genre",
    b"title": "title",
    b"album": "album",
    **dict.fromkeys((b"date", b"year"), "date"),
    **dict.fromkeys((b"album artist", b"albumartist", b"album_artist"), "album_artist"),
}
_ITEM = re.compile(rb"(....)([\0-\7])\0\0\0([ -~]{2,255})\0", re.DOTALL)
_NOT_TEXT = 0b110
_MOST_ITEMS = 1000


def find(file: Window, end: int, footer: bytes) -> tuple[int, Window] | None:
    """The start and the items of the tag that ends at `end`, if one does."""
    if len(footer) < 32 or not footer.startswith(b"APETAGEX"):
        return None
    start = min(end - int.from_bytes(footer[12:16], "little"), end - 32)
    if file.at(start - 32, 8) == b"APETAGEX":
        return start - 32, file.part(start, end - 32)
    if not _ITEM.match(file.at(start, 264)):
        start = end - 32  # a wrong size must not swallow audio
    return start, file.part(start, end - 32)


def read(items: Window) -> Tags:
    position = 0
    for _ in range(_MOST_ITEMS):
        if not (item := _ITEM.match(items.at(position, 264))):
            return
        start = position + item.end()
        position = start + int.from_bytes(item[1], "little")
        field = _FIELDS.get(item[3].lower())
        if field and not item[2][0] & _NOT_TEXT and position <= items.size:
            values = items.at(start, min(position - start, MOST_TAG_BYTES)).split(b"\0")
            yield from ((field, escaped(value)) for value in values)
