"""Vorbis comments, in FLAC and Ogg files."""

import re
from collections import defaultdict
from collections.abc import Iterator

from mirdask.audio.byte_range import Window
from mirdask.audio.stream import Tags, escaped

_FIELDS = {
    b"artist": "artist",
    b"genre": "genre",
    b"title": "title",
    b"album": "album",
    **dict.fromkeys((b"date", b"year"), "date"),
    **dict.fromkeys((b"albumartist", b"album artist", b"album_artist"), "album_artist"),
}
_COMMENT_BLOCK, _LAST_BLOCK = 4, 0x80
# How a codec's first packet begins, and how many bytes of its second precede the comments.
_OGG_CODECS = {b"\x01vorbis": 7, b"OpusHead": 8, b"Speex   ": 0, b"\x7fFLAC": 4}
_OGG_CODEC = re.compile(b"|".join(_OGG_CODECS))
_MOST_PARTS = 10_000


def read_flac(file: Window) -> Tags:
    position = 4
    for _ in range(_MOST_PARTS):
        if len(header := file.at(position, 4)) < 4:
            return
        size = int.from_bytes(header[1:])
        if header[0] & ~_LAST_BLOCK == _COMMENT_BLOCK:
            yield from _comments(file.at(position + 4, size))
        if header[0] & _LAST_BLOCK:
            return
        position += 4 + size


def read_ogg(file: Window) -> Tags:
    """The comments of the first audio stream."""
    audio, skip = None, 0
    for serial, packet in _packets(file):
        if serial == audio:
            yield from _comments(packet[skip:])
            return
        if audio is None and (codec := _OGG_CODEC.match(packet)):
            audio, skip = serial, _OGG_CODECS[codec[0]]


def _packets(file: Window) -> Iterator[tuple[bytes, bytes]]:
    position, unfinished = 0, defaultdict[bytes, list[bytes]](list)
    for _ in range(_MOST_PARTS):
        header = file.at(position, 27 + 255)
        if len(header) < 27 or not header.startswith(b"OggS"):
            return
        serial, sizes = header[14:18], header[27 : 27 + header[26]]
        page, start = file.at(position + 27 + len(sizes), sum(sizes)), 0
        for size in sizes:
            unfinished[serial].append(page[start : start + size])
            start += size
            if size < 255:
                yield serial, b"".join(unfinished.pop(serial))
        position += 27 + len(sizes) + start


def _comments(block: bytes) -> Tags:
    position = 8 + int.from_bytes(block[:4], "little")  # the vendor's name, and a count
    for _ in range(min(int.from_bytes(block[position - 4 : position], "little"), _MOST_PARTS)):
        start = position + 4
        position = start + int.from_bytes(block[position:start], "little")
        if position > len(block):
            return
        key, _, value = block[start:position].partition(b"=")
        if field := _FIELDS.get(key.lower()):
            yield field, escaped(value)
