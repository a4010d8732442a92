"""The nested, length-prefixed parts of MP4 and ASF files."""

from collections.abc import Iterator
from uuid import UUID

from mirdask.audio.byte_range import Window

ASF_HEADER = UUID("75b22630-668e-11cf-a6d9-00aa0062ce6c").bytes_le
_ASF_EXTENSION = UUID("5fbf03b5-a92e-11cf-8ee3-00c00c205365").bytes_le
_MOST_PARTS = 1000


def mp4_atoms(parent: Window, *path: bytes) -> Iterator[tuple[bytes, Window]]:
    """The name and content of each atom in the atoms that `path` leads to."""
    position = 0
    for _ in range(_MOST_PARTS):
        header = parent.at(position, 16)
        size, name, skip = int.from_bytes(header[:4]), header[4:8], 8
        if size == 1:
            size, skip = int.from_bytes(header[8:]), 16
        size = size or parent.size - position
        if len(header) < 8 or size < skip:
            return
        if name == b"meta" and not any(header[8:12]):
            skip += 4  # a version, which QuickTime leaves out
        elif name == b"stsd":
            skip += 8  # a version and a count
        content = parent.part(position + skip, position + size)
        if not path:
            yield name, content
        elif name == path[0]:
            yield from mp4_atoms(content, *path[1:])
        position += size


def asf_objects(file: Window) -> Iterator[tuple[bytes, Window]]:
    """The GUID and content of each object in the header and in its extension."""
    position, end = 30, int.from_bytes(file.at(16, 8), "little")
    for _ in range(_MOST_PARTS):
        header = file.at(position, 24)
        size = int.from_bytes(header[16:], "little")
        if position >= end or size < 24:
            return
        yield header[:16], file.part(position + 24, position + size)
        position += 46 if header[:16] == _ASF_EXTENSION else size
