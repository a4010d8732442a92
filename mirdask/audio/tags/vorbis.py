"""Reading Vorbis comments, which are the tags of FLAC files and of Ogg files."""

import re
from collections import defaultdict
from collections.abc import Iterator

from mirdask.audio import ogg
from mirdask.audio.byte_range import ByteRange
from mirdask.audio.stream import Tags, decode_losslessly

_FIELDS = {
    b"artist": "artist",
    b"genre": "genre",
    b"title": "title",
    b"album": "album",
    **dict.fromkeys((b"date", b"year"), "date"),
    **dict.fromkeys((b"albumartist", b"album artist", b"album_artist"), "album_artist"),
}

# Metadata blocks follow the signature of a FLAC file. The header of a block has one byte for its
# type and a flag, and then three bytes for its size.
FLAC_SIGNATURE = b"fLaC"
_BLOCK_HEADER_BYTES = 4
_BLOCK_TYPE_MASK = 0x7F
_LAST_BLOCK_FLAG = 0x80
_VORBIS_COMMENT_TYPE = 4

#: The first packet of an Ogg stream names the codec, and the second packet holds the comments.
#: This maps the beginning of the first packet to the offset of the comments in the second.
_COMMENTS_OFFSET = {
    b"\x01vorbis": len(b"\x03vorbis"),
    b"OpusHead": len(b"OpusTags"),
    b"Speex   ": 0,
    b"\x7fFLAC": _BLOCK_HEADER_BYTES,
}
_OGG_AUDIO_CODEC = re.compile(b"|".join(_COMMENTS_OFFSET))

#: The lengths and the count in a list of comments are little-endian numbers of this size.
_NUMBER_BYTES = 4
#: No more blocks, pages or comments than this are read, which bounds the work on a damaged file.
_MAX_ENTRIES = 10_000


def read_flac(file: ByteRange) -> Tags:
    """Yield the known fields in the comment blocks of a FLAC file."""
    position = len(FLAC_SIGNATURE)
    for _ in range(_MAX_ENTRIES):
        header = file.read_at(position, _BLOCK_HEADER_BYTES)
        if len(header) < _BLOCK_HEADER_BYTES:
            return
        type_and_flag = header[0]
        size = int.from_bytes(header[1:])
        position += _BLOCK_HEADER_BYTES
        if type_and_flag & _BLOCK_TYPE_MASK == _VORBIS_COMMENT_TYPE:
            yield from _read_comments(file.read_at(position, size))
        if type_and_flag & _LAST_BLOCK_FLAG:
            return
        position += size


def read_ogg(file: ByteRange) -> Tags:
    """Yield the known fields in the comments of an Ogg file's first audio stream."""
    audio_serial = None
    comments_offset = 0
    for serial, packet in _ogg_packets(file):
        if serial == audio_serial:
            yield from _read_comments(packet[comments_offset:])
            return
        if audio_serial is None and (codec := _OGG_AUDIO_CODEC.match(packet)):
            audio_serial = serial
            comments_offset = _COMMENTS_OFFSET[codec[0]]


def _ogg_packets(file: ByteRange) -> Iterator[tuple[bytes, bytes]]:
    """Yield each packet with the serial number of its stream. A packet may span several pages."""
    unfinished_packets = defaultdict[bytes, list[bytes]](list)
    position = 0
    for _ in range(_MAX_ENTRIES):
        page = ogg.read_page(file, position)
        if page is None:
            return
        body = file.read_at(page.body_start, page.stop - page.body_start)
        offset = 0
        for size in page.segment_sizes:
            unfinished_packets[page.serial].append(body[offset : offset + size])
            offset += size
            if size < ogg.FULL_SEGMENT_BYTES:
                yield page.serial, b"".join(unfinished_packets.pop(page.serial))
        position = page.stop


def _read_comments(data: bytes) -> Tags:
    """Yield the known fields in a list of comments.

    The list has the encoder's name, the count of comments, and the comments as `KEY=value`. The
    name and each comment begin with their length.
    """
    position = _NUMBER_BYTES + _read_number(data, 0)  # skip the encoder's name
    count = _read_number(data, position)
    position += _NUMBER_BYTES
    for _ in range(min(count, _MAX_ENTRIES)):
        start = position + _NUMBER_BYTES
        stop = start + _read_number(data, position)
        if stop > len(data):
            return
        key, _, value = data[start:stop].partition(b"=")
        if field := _FIELDS.get(key.lower()):
            yield field, decode_losslessly(value)
        position = stop


def _read_number(data: bytes, position: int) -> int:
    return int.from_bytes(data[position : position + _NUMBER_BYTES], "little")
