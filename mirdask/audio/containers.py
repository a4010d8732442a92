"""A look at a file's framing, for damage and joins that the decoders pass over in silence."""

import struct
from dataclasses import dataclass, field
from typing import IO

from mirdask.audio.source import read_at, size_of

_UNKNOWN_SIZES = (0, 0x7FFFFFFF, 0x7FFFF000, 0xFFFFFFFF)  # left by programs that write to a pipe
_SLACK_BYTES = 4096


@dataclass
class Framing:
    #: Byte ranges to decode one after another: the links of a chained Ogg file, else one range.
    links: list[tuple[int, int]]
    warnings: list[str] = field(default_factory=list)
    #: Audio goes on past the length in a WAV header.
    overruns_header: bool = False
    #: An MP3 whose first frame counts the others. Without that, its length is a guess.
    counts_frames: bool = False
    #: A WAV or AIFF file with ID3 tags, which libsndfile does not read.
    has_id3_chunk: bool = False


def inspect(file: IO[bytes]) -> Framing:
    head, framing = read_at(file, 0, 32), Framing([(0, size_of(file))])
    if head[:4] == b"OggS":
        _inspect_ogg(file, framing)
    elif head[:4] in (b"RIFF", b"RF64", b"BW64") and head[8:12] == b"WAVE":
        _inspect_chunks(file, framing, "<", b"data")
    elif head[:4] in (b"FORM", b"RIFX"):
        _inspect_chunks(file, framing, ">", b"SSND" if head[:4] == b"FORM" else b"data")
    elif head[:4] == b".snd" and len(head) >= 12:
        start, length = struct.unpack(">II", head[4:12])
        _compare_sizes(framing, length, size_of(file) - start)
    elif head[:3] == b"ID3" or head[:1] == b"\xff":
        _inspect_mpeg(file, framing, head)
    return framing


def _compare_sizes(framing: Framing, promised: int, present: int) -> None:
    if promised not in _UNKNOWN_SIZES and present < promised - 1:
        share = max(present, 0) / promised
        framing.warnings.append(f"cut short: {share:.1%} of the audio in the header is there")


def _inspect_chunks(file: IO[bytes], framing: Framing, order: str, audio_chunk: bytes) -> None:
    position, size, long_length, after_audio = 12, size_of(file), None, None
    for _ in range(1000):
        header = read_at(file, position, 24)
        if len(header) < 8:
            return
        name, length = struct.unpack(order + "4sI", header[:8])
        if after_audio is not None and size - position > _SLACK_BYTES and not _is_chunk(name):
            framing.overruns_header = audio_chunk == b"data"
            if after_audio not in _UNKNOWN_SIZES:
                framing.warnings.append("there is more data than the header says")
            return
        if after_audio is not None and name == b"RIFF":
            framing.warnings.append("a second file is joined to this one, and is not read")
            return
        after_audio = None
        if name == b"ds64" and len(header) == 24:
            long_length = int.from_bytes(header[16:24], "little")
        elif name == audio_chunk:
            length = after_audio = length if long_length is None else long_length
            _compare_sizes(framing, length, size - position - 8)
        framing.has_id3_chunk |= name.lower() == b"id3 "
        position = min(size, position + 8 + length + length % 2)


def _is_chunk(name: bytes) -> bool:
    # Some writers leave out the pad byte, which moves the name by one.
    return name[:3].replace(b" ", b"_").replace(b"_", b"a").isalnum()


def _inspect_mpeg(file: IO[bytes], framing: Framing, head: bytes) -> None:
    start = 0
    while head[:3] == b"ID3" and len(head) >= 10:
        start += 10 + sum(
            (byte & 0x7F) << shift for byte, shift in zip(head[6:10], (21, 14, 7, 0), strict=True)
        )
        head = read_at(file, start, 10)
    first_frame = read_at(file, start, 64)
    framing.counts_frames = any(mark in first_frame for mark in (b"Xing", b"Info", b"VBRI"))


def id3v1_artist(file: IO[bytes]) -> str:
    tag = read_at(file, max(size_of(file) - 128, 0), 128)
    name = tag[33:63].partition(b"\0")[0] if tag.startswith(b"TAG") else b""
    return name.decode("utf-8", "surrogateescape")


def trailing_tags_start(file: IO[bytes]) -> int:
    """Where ID3v1, Lyrics3 and APE tags begin. A decoder takes them for damaged audio."""
    end = size_of(file)
    if end >= 128 and read_at(file, end - 128, 3) == b"TAG":
        end -= 128
    for _ in range(2):
        footer = read_at(file, max(end - 32, 0), 32)
        if footer.startswith(b"APETAGEX") and len(footer) == 32:
            end -= int.from_bytes(footer[12:16], "little") + (32 if footer[23] & 0x80 else 0)
        elif footer.endswith(b"LYRICS200") and footer[-15:-9].isdigit():
            end -= int(footer[-15:-9]) + 15
    return end if end > 0 else size_of(file)


def _inspect_ogg(file: IO[bytes], framing: Framing) -> None:
    position, size, starts = 0, size_of(file), [0]
    next_page: dict[bytes, int] = {}
    opening, closed, lost = True, True, False
    while position < size:
        header = read_at(file, position, 27 + 255)
        if header[:5] != b"OggS\0" or len(header) < 27:
            found = read_at(file, position + 1, 1 << 16).find(b"OggS\0")
            position += found + 1 if found >= 0 else (1 << 16) - 8
            continue
        first, last, serial = header[5] & 2, header[5] & 4, header[14:18]
        number = int.from_bytes(header[18:22], "little")
        if first and not opening:
            starts.append(position)
            next_page.clear()
        lost |= next_page.get(serial, number) != number
        next_page[serial] = number + 1
        position += 27 + header[26] + sum(header[27 : 27 + header[26]])
        opening, closed = bool(first), bool(last) and position <= size
    framing.links = list(zip(starts, [*starts[1:], size], strict=True))
    if lost:
        framing.warnings.append("pages are missing from the stream")
    if not closed:
        framing.warnings.append("cut short: the stream has no last page")
