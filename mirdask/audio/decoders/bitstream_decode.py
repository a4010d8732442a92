"""Decoding the stream that `bitstream` found in a file's samples."""

import math
import mmap
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, Any

import av
import numpy as np

from mirdask.audio.byte_range import Window
from mirdask.audio.decoders.bitstream_detect import BURSTS, Sync, Words, words_of
from mirdask.audio.decoders.ffmpeg import read_bare
from mirdask.audio.limits import Limits
from mirdask.audio.stream import BLOCK_FRAMES, Block, DecodeInfo
from mirdask.errors import TrackError

# A burst's data type gives its name, FFmpeg's demuxer if there is one, and the bits in a unit of
# its length. Types 0 and 3 are filling and pauses.
_BURST_TYPES = {
    1: ("AC-3", "ac3", 1),
    **dict.fromkeys((4, 5, 6, 8, 9, 10), ("MPEG audio", "mp3", 1)),
    **dict.fromkeys((7, 19), ("AAC", "", 1)),
    **dict.fromkeys((11, 12, 13), ("DTS", "dts", 1)),
    17: ("DTS-HD", "", 8),
    21: ("E-AC-3", "eac3", 8),
    22: ("Dolby TrueHD", "", 8),
    28: ("Dolby E", "", 1),
}
_PREAMBLE = b"\xf8\x72\x4e\x1f"
_TRIAL_WORDS = 1 << 14
_DITHER_STEPS = 16
_SLACK_SECONDS = 0.25


@dataclass
class _Carrier:
    """Seconds of the file: before the stream, in all, and up to where its sound starts and ends."""

    lead: float = 0.0
    seconds: float = 0.0
    sound_start: float = math.inf
    sound_end: float = 0.0


def decodes(sync: Sync, words: Words) -> bool:
    """Whether FFmpeg makes audio of these words. A steady tone can repeat a sync word too."""
    codec: Any = av.CodecContext.create("dca" if sync.demuxer == "dts" else sync.demuxer, "r")
    codec.options = {"err_detect": "crccheck+explode"}
    for packet in codec.parse(sync.ordered(words).astype(">u2").tobytes())[:8]:
        try:
            if codec.decode(packet):
                return True
        except av.FFmpegError:
            continue
    return False


def read_carried(
    blocks: Iterator[Block], sync: Sync, limits: Limits, findings: DecodeInfo
) -> Iterator[Block]:
    """Yield the stream's audio, at the time that it has in the file."""
    name, demuxer = sync.name, sync.demuxer
    with tempfile.TemporaryFile() as words, tempfile.TemporaryFile() as payloads:
        carrier, stream = _copy_stream(blocks, sync, limits, words), words
        if sync.name == BURSTS:
            (name, demuxer), stream = _unpack_bursts(words, payloads), payloads
        seconds = 0.0
        if demuxer:
            findings.coded_bytes = 0  # so far, those of the carrier
            for block in read_bare(Window(stream, 0, stream.tell()), demuxer, limits, findings):
                if not seconds:
                    yield from _silence(carrier.lead, block)
                seconds += block.samples.shape[1] / block.sample_rate
                yield block
    if not seconds:
        raise TrackError(
            "undecodable",
            f"its samples are not sound but {name} data that cannot be decoded here; "
            "convert it to PCM with a decoder for that format",
        )
    before, after = carrier.lead - carrier.sound_start, carrier.sound_end - carrier.lead - seconds
    if max(before, after) > _SLACK_SECONDS:
        findings.warn(f"only part of the file is {name} data, and the rest was not analysed")


def _copy_stream(blocks: Iterator[Block], sync: Sync, limits: Limits, copy: IO[bytes]) -> _Carrier:
    """Write the words from the first frame on, high byte first."""
    carrier = _Carrier()
    for block in blocks:
        words, rate = words_of(block), block.sample_rate * len(block.samples)
        if len(loud := (abs(words.view(np.int16)) > _DITHER_STEPS).nonzero()[0]):
            carrier.sound_start = min(carrier.sound_start, carrier.seconds + loud[0] / rate)
            carrier.sound_end = carrier.seconds + loud[-1] / rate
        first = 0 if copy.tell() else _first_frame(sync, words)
        carrier.lead += first / rate
        copy.write(sync.ordered(words[first:]).astype(">u2").tobytes())
        carrier.seconds += len(words) / rate
        limits.check_length(carrier.seconds)
    copy.flush()
    return carrier


def _first_frame(sync: Sync, words: Words) -> int:
    for start in sync.starts(words)[:64].tolist():
        if not sync.demuxer or decodes(sync, words[start : start + _TRIAL_WORDS]):
            return int(start)
    return len(words)


def _unpack_bursts(words: IO[bytes], payloads: IO[bytes]) -> tuple[str, str]:
    """Join the bursts of the first kind. FFmpeg's own reader gives up at a pause."""
    chosen = None
    with mmap.mmap(words.fileno(), 0, access=mmap.ACCESS_READ) as data:
        position = 0
        while (position := data.find(_PREAMBLE, position) + 8) >= 8:
            kind = _BURST_TYPES.get(int.from_bytes(data[position - 4 : position - 2]) & 0x1F)
            chosen = chosen or kind
            if kind and kind == chosen:
                size = -(-int.from_bytes(data[position - 2 : position]) * kind[2] // 8)
                position += payloads.write(data[position : position + size])
    payloads.flush()
    return chosen[:2] if chosen else (BURSTS, "")


def _silence(seconds: float, like: Block) -> Iterator[Block]:
    zeros = np.zeros((len(like.samples), BLOCK_FRAMES), like.samples.dtype)
    for left in range(round(seconds * like.sample_rate), 0, -BLOCK_FRAMES):
        yield Block(zeros[:, :left], like.sample_rate, like.scale)
