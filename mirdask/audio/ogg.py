"""The pages of an Ogg file (RFC 3533).

An Ogg file is a sequence of pages. Each page belongs to one logical stream, and its body is cut
into segments. Consecutive segments of a stream form its packets.
"""

from typing import NamedTuple

from mirdask.audio.byte_range import ByteRange

#: The first four bytes of every page.
SIGNATURE = b"OggS"
#: A segment of this size is continued by the next segment. A shorter segment ends its packet.
FULL_SEGMENT_BYTES = 255

# The fields of a page header. The table of segment sizes follows it, one byte for each segment.
_VERSION = 4
_FLAGS = 5
_SERIAL = slice(14, 18)
_PAGE_NUMBER = slice(18, 22)
_SEGMENT_COUNT = 26
_HEADER_BYTES = 27
_MAX_SEGMENTS = 255

_BEGINS_STREAM_FLAG = 0x02
_ENDS_STREAM_FLAG = 0x04


class Page(NamedTuple):
    """The header of one page, and where its body lies in the file."""

    version: int
    begins_stream: bool
    ends_stream: bool
    #: The serial number of the logical stream that the page belongs to.
    serial: bytes
    #: The pages of a stream are numbered consecutively.
    number: int
    segment_sizes: bytes
    body_start: int
    #: Where the next page begins. In a file that is cut short, this lies beyond the end.
    stop: int


def read_page(file: ByteRange, position: int) -> Page | None:
    """Return the page that begins at `position`, or None if no page begins there."""
    header = file.read_at(position, _HEADER_BYTES + _MAX_SEGMENTS)
    if len(header) < _HEADER_BYTES or not header.startswith(SIGNATURE):
        return None
    table_end = _HEADER_BYTES + header[_SEGMENT_COUNT]
    segment_sizes = header[_HEADER_BYTES:table_end]
    return Page(
        version=header[_VERSION],
        begins_stream=bool(header[_FLAGS] & _BEGINS_STREAM_FLAG),
        ends_stream=bool(header[_FLAGS] & _ENDS_STREAM_FLAG),
        serial=header[_SERIAL],
        number=int.from_bytes(header[_PAGE_NUMBER], "little"),
        segment_sizes=segment_sizes,
        body_start=position + table_end,
        stop=position + table_end + sum(segment_sizes),
    )
