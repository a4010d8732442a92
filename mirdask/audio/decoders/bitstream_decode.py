"""Decoding a compressed bitstream that `bitstream_detect` found in a file's samples.

The samples are copied to a temporary file as the bytes of the stream. If the stream is packed in
bursts, their payloads are copied to a second file. FFmpeg then decodes the bare stream.
"""

import math
import mmap
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, Any, NamedTuple

import av
import numpy as np

from mirdask.audio.byte_range import ByteRange
from mirdask.audio.decoders.bitstream_detect import (
    IEC_61937,
    MAX_SYNC_MATCHES,
    SyncPattern,
    Words,
    to_words,
)
from mirdask.audio.decoders.ffmpeg import read_bare_stream
from mirdask.audio.decoders.ffmpeg_frames import FAIL_ON_BAD_CHECKSUM
from mirdask.audio.limits import Limits
from mirdask.audio.stream import BLOCK_FRAMES, Block, DecodeInfo
from mirdask.errors import TrackError


class _Payload(NamedTuple):
    """A kind of data that IEC 61937 bursts can hold."""

    name: str
    #: FFmpeg's name for the bare stream. It is empty if the payloads cannot be decoded here.
    demuxer: str
    #: The unit in which a burst states its length: 1 for bits, and 8 for bytes.
    length_unit_bits: int


#: The payload for each data type of IEC 61937. Types 0 and 3, null data and pauses, are skipped.
_PAYLOADS = {
    1: _Payload("AC-3", "ac3", 1),
    **dict.fromkeys((4, 5, 6, 8, 9, 10), _Payload("MPEG audio", "mp3", 1)),
    **dict.fromkeys((7, 19), _Payload("AAC", "", 1)),
    **dict.fromkeys((11, 12, 13), _Payload("DTS", "dts", 1)),
    17: _Payload("DTS-HD", "", 8),
    21: _Payload("E-AC-3", "eac3", 8),
    22: _Payload("Dolby TrueHD", "", 8),
    28: _Payload("Dolby E", "", 1),
}
# The preamble of a burst has four words: Pa and Pb, which never change, then Pc and Pd.
_PREAMBLE_SYNC = b"\xf8\x72\x4e\x1f"
_PREAMBLE_INFO = slice(4, 6)  # Pc
_PREAMBLE_LENGTH = slice(6, 8)  # Pd
_PREAMBLE_BYTES = 8
_DATA_TYPE_MASK = 0x1F  # the low five bits of Pc

# How much of a suspected stream is decoded as a test.
_TEST_WORDS = 1 << 14
_TEST_PACKETS = 8
#: A word of no more than this magnitude counts as silence or dither.
_MAX_SILENT_WORD = 16
#: Other sound before or after the stream gives a warning if it lasts longer than this.
_TOLERATED_OTHER_SECONDS = 0.25


@dataclass
class _Timing:
    """Where the bitstream lies in the file. All values are seconds from the file's beginning."""

    #: The stream's first frame or burst.
    stream_start: float = 0.0
    #: The first and the last sample that is not silent, whether it is of the stream or of music.
    signal_start: float = math.inf
    signal_end: float = 0.0


def is_decodable(sync: SyncPattern, words: Words) -> bool:
    """Tell whether FFmpeg can decode audio from words that begin with a bare stream's pattern.

    The pattern alone is no proof, because a steady tone can repeat it at even distances too.
    """
    decoder_name = "dca" if sync.demuxer == "dts" else sync.demuxer
    codec: Any = av.CodecContext.create(decoder_name, "r")
    codec.options = dict(FAIL_ON_BAD_CHECKSUM)
    for packet in codec.parse(sync.stream_bytes(words))[:_TEST_PACKETS]:
        try:
            if codec.decode(packet):
                return True
        except av.FFmpegError:
            continue
    return False


def read_bitstream(
    blocks: Iterator[Block], sync: SyncPattern, limits: Limits, info: DecodeInfo
) -> Iterator[Block]:
    """Yield the audio of the bitstream that the samples of `blocks` hold.

    Silence replaces whatever comes before the stream, so that the audio keeps its time in the
    file. Raises `TrackError`, with the name of the format, if the stream cannot be decoded.
    """
    name, demuxer = sync.name, sync.demuxer
    decoded_seconds = 0.0
    with tempfile.TemporaryFile() as words_file, tempfile.TemporaryFile() as payloads_file:
        timing = _copy_stream(blocks, sync, limits, words_file)
        stream_file = words_file
        if sync.name == IEC_61937:
            stream_file = payloads_file
            payload = _copy_payloads(words_file, payloads_file)
            if payload is not None:
                name, demuxer = payload.name, payload.demuxer
        if demuxer:
            info.coded_bytes = 0  # count the bytes of the stream, and not of the samples around it
            stream = ByteRange(stream_file, 0, stream_file.tell())
            for block in read_bare_stream(stream, demuxer, limits, info):
                if not decoded_seconds:
                    yield from _silence(timing.stream_start, like=block)
                decoded_seconds += block.seconds
                yield block
    if not decoded_seconds:
        raise TrackError(
            "undecodable",
            f"its samples are not sound but {name} data that cannot be decoded here; "
            "convert it to PCM with a decoder for that format",
        )
    seconds_before = timing.stream_start - timing.signal_start
    seconds_after = timing.signal_end - timing.stream_start - decoded_seconds
    if max(seconds_before, seconds_after) > _TOLERATED_OTHER_SECONDS:
        info.warn(f"only part of the file is {name} data, and the rest was not analysed")


def _copy_stream(
    blocks: Iterator[Block], sync: SyncPattern, limits: Limits, target: IO[bytes]
) -> _Timing:
    """Write the samples to `target` as bytes of the stream, from its first frame or burst on."""
    timing = _Timing()
    block_start_s = 0.0
    for block in blocks:
        words = to_words(block)
        words_per_second = block.sample_rate * block.channels
        loud = np.flatnonzero(abs(words.view(np.int16)) > _MAX_SILENT_WORD)
        if len(loud):
            first_loud_s = block_start_s + loud[0] / words_per_second
            timing.signal_start = min(timing.signal_start, first_loud_s)
            timing.signal_end = block_start_s + loud[-1] / words_per_second
        stream_has_begun = target.tell() > 0
        skipped_words = 0 if stream_has_begun else _find_stream_start(sync, words)
        timing.stream_start += skipped_words / words_per_second
        target.write(sync.stream_bytes(words[skipped_words:]))
        block_start_s += len(words) / words_per_second
        limits.check_length(block_start_s)
    target.flush()
    return timing


def _find_stream_start(sync: SyncPattern, words: Words) -> int:
    """Return the index of the first burst or decodable frame, or `len(words)` if there is none."""
    for start in sync.find_all(words)[:MAX_SYNC_MATCHES].tolist():
        if sync.is_burst or is_decodable(sync, words[start : start + _TEST_WORDS]):
            return int(start)
    return len(words)


def _copy_payloads(bursts: IO[bytes], target: IO[bytes]) -> _Payload | None:
    """Write the payloads of IEC 61937 bursts to `target`, and return their kind.

    The first burst of a known kind decides the kind, and other bursts are skipped. FFmpeg has a
    reader for bursts too, but that reader gives up at a pause.
    """
    chosen = None
    with mmap.mmap(bursts.fileno(), 0, access=mmap.ACCESS_READ) as data:
        burst_start = data.find(_PREAMBLE_SYNC, 0)
        while burst_start >= 0:
            position = burst_start + _PREAMBLE_BYTES
            preamble = data[burst_start:position]
            payload = _PAYLOADS.get(int.from_bytes(preamble[_PREAMBLE_INFO]) & _DATA_TYPE_MASK)
            if chosen is None:
                chosen = payload
            if payload is not None and payload == chosen:
                bits = int.from_bytes(preamble[_PREAMBLE_LENGTH]) * payload.length_unit_bits
                position += target.write(data[position : position + math.ceil(bits / 8)])
            burst_start = data.find(_PREAMBLE_SYNC, position)
    target.flush()
    return chosen


def _silence(seconds: float, like: Block) -> Iterator[Block]:
    """Yield `seconds` of zeros, in the format of the block `like`."""
    zeros = np.zeros((like.channels, BLOCK_FRAMES), like.samples.dtype)
    for remaining_frames in range(round(seconds * like.sample_rate), 0, -BLOCK_FRAMES):
        yield Block(zeros[:, :remaining_frames], like.sample_rate, like.scale)
