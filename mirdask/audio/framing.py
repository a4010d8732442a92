"""Checking a file's framing: the chunks, pages and stated sizes around its audio.

Decoders do not report that a file is cut short, has lost pages, or has a second file joined to
it. This module finds such problems without decoding, and collects hints for the decoders.
"""

import struct
from dataclasses import dataclass, field

from mirdask.audio import ogg
from mirdask.audio.byte_range import ByteRange

#: This much of a file identifies its format, and includes the mark of an MP3's frame count.
_HEAD_BYTES = 64
_MP3_FRAME_COUNT_MARKS = (b"Xing", b"Info", b"VBRI")
#: Programs that write to a pipe cannot go back to fill in the audio's size, and leave these.
_PLACEHOLDER_SIZES = (0, 0x7FFFFFFF, 0x7FFFF000, 0xFFFFFFFF)

# A Sun AU file has two big-endian 32-bit fields after its signature: the audio's offset and size.
_AU_OFFSET_AND_SIZE = slice(4, 12)

# A WAV or AIFF file begins with a signature, a size and a form type, and continues with chunks.
_FORM_TYPE = slice(8, 12)
_FIRST_CHUNK = 12
_CHUNK_HEADER_BYTES = 8  # a four-letter name and a 32-bit length
_MAX_CHUNKS = 1000
_TAG_CHUNKS = (b"LIST", b"id3 ", b"ID3 ", b"AUTH")
#: Up to this many unexplained bytes after the audio chunk are not taken to be more audio.
_TOLERATED_TRAILING_BYTES = 4096

# Offsets in the content of two WAV chunks. `ds64` holds the 64-bit sizes of an RF64 file.
_DS64_AUDIO_SIZE = 8
_FMT_FORMAT_TAG = 0
_FMT_SUBFORMAT = 24  # a GUID whose first two bytes are the real format tag of an extensible file
_WAVE_FORMAT_EXTENSIBLE = b"\xfe\xff"
_WAVE_FORMAT_DOLBY_AC3_SPDIF = b"\x92\x00"

_OGG_PAGE_START = ogg.SIGNATURE + b"\0"  # with the only version that exists
_OGG_SEARCH_BYTES = 1 << 16
_OGG_SEARCH_OVERLAP = 8  # so that a signature on the border between two searches is found


@dataclass
class Framing:
    """What the structure of a file says about its audio."""

    #: The (start, stop) byte ranges to decode one after another. A chained Ogg file, which is
    #: several complete files joined together, has a range for each. Other files have one range.
    links: list[tuple[int, int]]
    warnings: list[str] = field(default_factory=list)
    #: Whether the audio continues past the length that a WAV header states.
    overruns_header: bool = False
    #: Whether the first frame of an MP3 counts the frames. If not, its stated length is a guess.
    has_frame_count: bool = False
    #: FFmpeg's name for the format, if FFmpeg would not recognise the format by itself.
    demuxer: str | None = None
    #: The name and the content of each chunk of a WAV or AIFF file that may hold tags.
    tag_chunks: list[tuple[bytes, ByteRange]] = field(default_factory=list)


def inspect_framing(file: ByteRange) -> Framing:
    """Check the structure of a file whose leading tags are already split off."""
    framing = Framing(links=[(0, file.size)])
    head = file.read_at(0, _HEAD_BYTES)
    if head.startswith(ogg.SIGNATURE):
        _inspect_ogg(file, framing)
    elif head.startswith((b"RIFF", b"RF64", b"BW64")) and head[_FORM_TYPE] == b"WAVE":
        _inspect_chunks(file, framing, byte_order="<", audio_chunk=b"data")
    elif head.startswith(b"RIFX"):  # big-endian WAV
        _inspect_chunks(file, framing, byte_order=">", audio_chunk=b"data")
    elif head.startswith(b"FORM"):  # AIFF
        _inspect_chunks(file, framing, byte_order=">", audio_chunk=b"SSND")
    elif head.startswith(b".snd") and len(head) >= _AU_OFFSET_AND_SIZE.stop:
        audio_start, stated_bytes = struct.unpack(">II", head[_AU_OFFSET_AND_SIZE])
        _warn_if_cut_short(framing, stated_bytes, file.size - audio_start)
    else:
        framing.has_frame_count = any(mark in head for mark in _MP3_FRAME_COUNT_MARKS)
    return framing


def _warn_if_cut_short(framing: Framing, stated_bytes: int, present_bytes: int) -> None:
    """Warn if more than one byte of the audio that the header states is missing."""
    if stated_bytes not in _PLACEHOLDER_SIZES and present_bytes < stated_bytes - 1:
        share = max(present_bytes, 0) / stated_bytes
        framing.warnings.append(f"cut short: {share:.1%} of the audio in the header is there")


def _inspect_chunks(file: ByteRange, framing: Framing, byte_order: str, audio_chunk: bytes) -> None:
    """Walk the chunks of a WAV or AIFF file. `byte_order` is a prefix for `struct`."""
    position = _FIRST_CHUNK
    rf64_audio_bytes = None
    preceding_audio_bytes = None  # the length of the previous chunk, if that held the audio
    for _ in range(_MAX_CHUNKS):
        header = file.read_at(position, _CHUNK_HEADER_BYTES)
        if len(header) < _CHUNK_HEADER_BYTES:
            return
        name, length = struct.unpack(byte_order + "4sI", header)
        if preceding_audio_bytes is not None:
            if file.size - position > _TOLERATED_TRAILING_BYTES and not _is_chunk_name(name):
                framing.overruns_header = audio_chunk == b"data"  # FFmpeg can read on only in WAV
                if preceding_audio_bytes not in _PLACEHOLDER_SIZES:
                    framing.warnings.append("there is more data than the header says")
                return
            if name == b"RIFF":
                framing.warnings.append("a second file is joined to this one, and is not read")
                return
            preceding_audio_bytes = None

        start = position + _CHUNK_HEADER_BYTES
        if name == b"ds64":
            size_field = file.read_at(start + _DS64_AUDIO_SIZE, 8)
            if len(size_field) == 8:
                rf64_audio_bytes = int.from_bytes(size_field, "little")
        elif name == b"fmt ":
            is_spdif = _format_tag(file, start) == _WAVE_FORMAT_DOLBY_AC3_SPDIF
            framing.demuxer = "spdif" if is_spdif else None
        elif name == audio_chunk:
            if rf64_audio_bytes is not None:
                length = rf64_audio_bytes
            preceding_audio_bytes = length
            _warn_if_cut_short(framing, length, file.size - start)
        elif name in _TAG_CHUNKS:
            framing.tag_chunks.append((name, file.subrange(start, start + length)))
        position = _next_chunk_position(file, start, length)


def _format_tag(file: ByteRange, fmt_start: int) -> bytes:
    """Return the two bytes that name the codec, from the `fmt ` chunk's content at `fmt_start`."""
    format_tag = file.read_at(fmt_start + _FMT_FORMAT_TAG, 2)
    if format_tag == _WAVE_FORMAT_EXTENSIBLE:
        return file.read_at(fmt_start + _FMT_SUBFORMAT, 2)
    return format_tag


def _next_chunk_position(file: ByteRange, start: int, length: int) -> int:
    """Return where the next chunk begins, after a chunk's content of `length` bytes at `start`.

    A pad byte should follow content of odd length, but some writers put a tag chunk right there.
    """
    end = start + length
    if length % 2 and file.read_at(end, 4) not in _TAG_CHUNKS:
        end += 1
    return min(file.size, end)


def _is_chunk_name(name: bytes) -> bool:
    """Tell whether four bytes look like a chunk's name: letters, digits, spaces or underscores.

    The last byte is ignored. Some writers leave out the pad byte, which moves the name by one.
    """
    return name[:3].replace(b" ", b"a").replace(b"_", b"a").isalnum()


def _inspect_ogg(file: ByteRange, framing: Framing) -> None:
    """Walk the pages of an Ogg file, to find its links and any pages that are missing."""
    link_starts = [0]
    expected_numbers: dict[bytes, int] = {}  # the next page number of each stream in this link
    at_start_of_link = True  # a link begins with the first pages of all its streams
    has_last_page = True
    has_gap = False
    position = 0
    while position < file.size:
        page = ogg.read_page(file, position)
        if page is None or page.version != 0:
            position = _search_next_page(file, position)
            continue
        if page.begins_stream and not at_start_of_link:
            link_starts.append(position)
            expected_numbers.clear()
        if expected_numbers.get(page.serial, page.number) != page.number:
            has_gap = True
        expected_numbers[page.serial] = page.number + 1
        at_start_of_link = page.begins_stream
        has_last_page = page.ends_stream and page.stop <= file.size
        position = page.stop
    link_stops = [*link_starts[1:], file.size]
    framing.links = list(zip(link_starts, link_stops, strict=True))
    if has_gap:
        framing.warnings.append("pages are missing from the stream")
    if not has_last_page:
        framing.warnings.append("cut short: the stream has no last page")


def _search_next_page(file: ByteRange, position: int) -> int:
    """Return where the next Ogg page after `position` begins, or else where to search on."""
    offset = file.read_at(position + 1, _OGG_SEARCH_BYTES).find(_OGG_PAGE_START)
    if offset < 0:
        return position + _OGG_SEARCH_BYTES - _OGG_SEARCH_OVERLAP
    return position + 1 + offset
