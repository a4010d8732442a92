"""A look at a file's framing, for damage and joins that the decoders pass over in silence."""

import struct
from dataclasses import dataclass, field

from mirdask.audio.byte_range import Window

_UNKNOWN_SIZES = (0, 0x7FFFFFFF, 0x7FFFF000, 0xFFFFFFFF)  # left by programs that write to a pipe
_SLACK_BYTES = 4096
_EXTENSIBLE, _AC3_BURSTS = b"\xfe\xff", b"\x92\x00"
_TAG_CHUNKS = (b"LIST", b"id3 ", b"ID3 ", b"AUTH")


@dataclass
class Framing:
    #: Byte ranges to decode one after another: the links of a chained Ogg file, else one range.
    links: list[tuple[int, int]]
    warnings: list[str] = field(default_factory=list)
    #: Audio goes on past the length in a WAV header.
    overruns_header: bool = False
    #: An MP3 whose first frame counts the others. Without that, its length is a guess.
    counts_frames: bool = False
    #: FFmpeg's name for the format, where it would not find that out.
    demuxer: str | None = None
    #: The chunks of a WAV or AIFF file that may hold tags, by name.
    chunks: list[tuple[bytes, Window]] = field(default_factory=list)


def inspect(file: Window) -> Framing:
    head, framing = file.at(0, 64), Framing([(0, file.size)])
    if head[:4] == b"OggS":
        _inspect_ogg(file, framing)
    elif head[:4] in (b"RIFF", b"RF64", b"BW64") and head[8:12] == b"WAVE":
        _inspect_chunks(file, framing, "<", b"data")
    elif head[:4] in (b"FORM", b"RIFX"):
        _inspect_chunks(file, framing, ">", b"SSND" if head[:4] == b"FORM" else b"data")
    elif head[:4] == b".snd" and len(head) >= 12:
        start, length = struct.unpack(">II", head[4:12])
        _compare_sizes(framing, length, file.size - start)
    else:
        framing.counts_frames = any(mark in head for mark in (b"Xing", b"Info", b"VBRI"))
    return framing


def _compare_sizes(framing: Framing, promised: int, present: int) -> None:
    if promised not in _UNKNOWN_SIZES and present < promised - 1:
        share = max(present, 0) / promised
        framing.warnings.append(f"cut short: {share:.1%} of the audio in the header is there")


def _inspect_chunks(file: Window, framing: Framing, order: str, audio_chunk: bytes) -> None:
    position, size, long_length, after_audio = 12, file.size, None, None
    for _ in range(1000):
        header = file.at(position, 24)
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
        elif name == b"fmt ":
            code = file.at(position + 32, 2) if header[8:10] == _EXTENSIBLE else header[8:10]
            framing.demuxer = "spdif" if code == _AC3_BURSTS else None
        elif name == audio_chunk:
            length = after_audio = length if long_length is None else long_length
            _compare_sizes(framing, length, size - position - 8)
        end = position + 8 + length
        if name in _TAG_CHUNKS:
            framing.chunks.append((name, file.part(position + 8, end)))
        is_padded = length % 2 and file.at(end, 4) not in _TAG_CHUNKS
        position = min(size, end + is_padded)


def _is_chunk(name: bytes) -> bool:
    # Some writers leave out the pad byte, which moves the name by one.
    return name[:3].replace(b" ", b"_").replace(b"_", b"a").isalnum()


def _inspect_ogg(file: Window, framing: Framing) -> None:
    position, size, starts = 0, file.size, [0]
    next_page: dict[bytes, int] = {}
    opening, closed, lost = True, True, False
    while position < size:
        header = file.at(position, 27 + 255)
        if header[:5] != b"OggS\0" or len(header) < 27:
            found = file.at(position + 1, 1 << 16).find(b"OggS\0")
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
