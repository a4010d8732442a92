"""Encoding a few seconds of a track as a small MP3 file, which the report can play."""

import io
from contextlib import suppress

import numpy as np

from mirdask.arrays import Floats
from mirdask.audio.byte_range import ByteRange
from mirdask.audio.clips import decode_spans
from mirdask.audio.limits import Limits
from mirdask.audio.sources.opening import open_track_file
from mirdask.audio.tags.blocks import split_off_tags
from mirdask.errors import TrackError

_SAMPLE_RATE = 22_050
_BITS_PER_SECOND = 48_000
_FADE_SECONDS = 0.02
_ENCODER_OPTIONS = {"compression_level": "7"}  # LAME's scale runs from 0 (best) to 9 (fastest)


def preview(location: str, start: float, seconds: float) -> bytes | None:
    """Return `seconds` of a file, from the time `start` on, as a mono MP3 file.

    Returns None if the file cannot be read any more.
    """
    import av
    import soxr

    with suppress(TrackError, OSError, ValueError, av.FFmpegError):
        decoded = _decode_by_seeking(location, start, seconds)
        if decoded is None:
            decoded = _decode_from_beginning(location, start, seconds)
        samples, rate = decoded
        samples = np.nan_to_num(samples).astype(np.float32)
        return _encode_mp3(_fade(soxr.resample(samples, rate, _SAMPLE_RATE, quality="MQ")))
    return None


def _decode_by_seeking(location: str, start: float, seconds: float) -> tuple[Floats, int] | None:
    """Return the mono samples of a stretch and their rate, or None if FFmpeg cannot seek there.

    PCM files always give None. They are quick to read from the beginning, and only that way of
    reading notices a compressed bitstream, such as DTS, in their samples.
    """
    from mirdask.audio.decoders.ffmpeg import read_from_time

    pieces = []
    rate = 0
    with open_track_file(location, Limits()) as file:
        content = split_off_tags(ByteRange.whole(file)).content
        for block in read_from_time(content, start):
            pieces.append(block.samples.mean(axis=0) * block.scale)
            rate = block.sample_rate
            if sum(map(len, pieces)) >= seconds * rate:
                break
    if not pieces:
        return None
    return np.concatenate(pieces)[: round(seconds * rate)], rate


def _decode_from_beginning(location: str, start: float, seconds: float) -> tuple[Floats, int]:
    """Return the mono samples of a stretch and their rate, by decoding the file up to its end."""
    pieces, first_block = decode_spans(location, [(start, start + seconds)], Limits())
    return np.concatenate(pieces).mean(axis=1), first_block.sample_rate


def _fade(mono: Floats) -> Floats:
    """Return the samples limited to full scale, and faded in and out."""
    positions = np.arange(len(mono))
    distance_to_edge = np.minimum(positions, positions[::-1])
    gain = np.minimum(distance_to_edge / (_FADE_SECONDS * _SAMPLE_RATE), 1)
    faded: Floats = (np.clip(mono, -1, 1) * gain).astype(np.float32)
    return faded


def _encode_mp3(mono: Floats) -> bytes:
    """Encode mono float32 samples that have the preview's sample rate."""
    import av

    frame = av.AudioFrame.from_ndarray(mono.astype(np.float32, copy=False)[None], "fltp", "mono")
    frame.sample_rate = _SAMPLE_RATE
    frame.pts = 0
    encoded = io.BytesIO()
    with av.open(encoded, "w", "mp3") as file:
        stream = file.add_stream("libmp3lame", _SAMPLE_RATE, dict(_ENCODER_OPTIONS), layout="mono")
        stream.bit_rate = _BITS_PER_SECOND
        file.mux([*stream.encode(frame), *stream.encode(None)])  # None flushes the encoder
    return encoded.getvalue()
