"""Walking the nested, length-prefixed boxes of MP4 files (atoms) and of ASF files (objects)."""

from collections.abc import Iterator
from uuid import UUID

from mirdask.audio.byte_range import ByteRange

_MAX_BOXES = 1000  # at one level; this bounds the work on a damaged file

# An MP4 atom begins with a 32-bit size, which includes this header, and a four-letter name.
_ATOM_SIZE = slice(0, 4)
_ATOM_NAME = slice(4, 8)
_ATOM_HEADER_BYTES = 8
# Two sizes have a special meaning.
_SIZE_REACHES_THE_END = 0
_SIZE_FOLLOWS_IN_64_BITS = 1
_ATOM_LONG_SIZE = slice(8, 16)
_ATOM_LONG_HEADER_BYTES = 16
# Two atoms have fields of their own before their children.
_META_VERSION = slice(8, 12)
_META_VERSION_BYTES = 4
_STSD_VERSION_AND_COUNT_BYTES = 8

#: The GUID of the Header Object, with which every ASF file begins.
ASF_HEADER = UUID("75b22630-668e-11cf-a6d9-00aa0062ce6c").bytes_le
_ASF_HEADER_EXTENSION = UUID("5fbf03b5-a92e-11cf-8ee3-00c00c205365").bytes_le
# An ASF object begins with a GUID and a 64-bit size, which includes this header.
_OBJECT_GUID = slice(0, 16)
_OBJECT_SIZE = slice(16, 24)
_OBJECT_HEADER_BYTES = 24
# Where the children begin in the Header Object, and in the Header Extension Object.
_HEADER_CHILDREN_OFFSET = 30
_EXTENSION_CHILDREN_OFFSET = 46


def is_mp4(head: bytes) -> bool:
    """Tell whether a file that begins with `head` is MP4, whose first atom is the file type."""
    return head[_ATOM_NAME] == b"ftyp"


def mp4_atoms(parent: ByteRange, *path: bytes) -> Iterator[tuple[bytes, ByteRange]]:
    """Yield the name and the content of each atom at the end of `path`.

    For example, the path `b"moov", b"trak"` gives the children of every `trak` atom in `moov`.
    An empty path gives the children of `parent`. The walk stops at a broken header.
    """
    position = 0
    for _ in range(_MAX_BOXES):
        header = parent.read_at(position, _ATOM_LONG_HEADER_BYTES)
        name = header[_ATOM_NAME]
        size = int.from_bytes(header[_ATOM_SIZE])
        content_offset = _ATOM_HEADER_BYTES
        if size == _SIZE_FOLLOWS_IN_64_BITS:
            size = int.from_bytes(header[_ATOM_LONG_SIZE])
            content_offset = _ATOM_LONG_HEADER_BYTES
        if size == _SIZE_REACHES_THE_END:
            size = parent.size - position
        if len(header) < _ATOM_HEADER_BYTES or size < content_offset:
            return
        # QuickTime leaves out the version of `meta`. If the version is there, it is zero.
        if name == b"meta" and not any(header[_META_VERSION]):
            content_offset += _META_VERSION_BYTES
        elif name == b"stsd":
            content_offset += _STSD_VERSION_AND_COUNT_BYTES
        content = parent.subrange(position + content_offset, position + size)
        if not path:
            yield name, content
        elif name == path[0]:
            yield from mp4_atoms(content, *path[1:])
        position += size


def asf_objects(file: ByteRange) -> Iterator[tuple[bytes, ByteRange]]:
    """Yield the GUID and the content of each object in an ASF file's header and its extension."""
    header_end = int.from_bytes(file.read_at(0, _OBJECT_HEADER_BYTES)[_OBJECT_SIZE], "little")
    position = _HEADER_CHILDREN_OFFSET
    for _ in range(_MAX_BOXES):
        header = file.read_at(position, _OBJECT_HEADER_BYTES)
        guid = header[_OBJECT_GUID]
        size = int.from_bytes(header[_OBJECT_SIZE], "little")
        if position >= header_end or size < _OBJECT_HEADER_BYTES:
            return
        yield guid, file.subrange(position + _OBJECT_HEADER_BYTES, position + size)
        if guid == _ASF_HEADER_EXTENSION:
            position += _EXTENSION_CHILDREN_OFFSET  # step into the extension instead of over it
        else:
            position += size
