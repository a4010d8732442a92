"""A few seconds of a track as a small MP3 file, for the report's players."""

import io
from contextlib import suppress

import numpy as np

from mirdask.arrays import Floats
from mirdask.audio.byte_range import Window
from mirdask.audio.clips import cut_spans
from mirdask.audio.limits import Limits
from mirdask.audio.sources.opening import open_source, size_of
from mirdask.audio.tags.blocks import unwrap
from mirdask.errors import TrackError

_RATE, _BITS_A_SECOND = 22_050, 48_000


def preview(location: str, start: float, seconds: float) -> bytes | None:
    """None if the file cannot be read any more."""
    import av
    import soxr

    with suppress(TrackError, OSError, ValueError, av.FFmpegError):
        samples, rate = _by_seeking(location, start, seconds) or _by_decoding(
            location, start, seconds
        )
        mono = soxr.resample(np.nan_to_num(samples).astype(np.float32), rate, _RATE, quality="MQ")
        ramp = np.minimum(np.arange(len(mono)), np.arange(len(mono))[::-1]) / (0.02 * _RATE)
        mono = (np.clip(mono, -1, 1) * np.minimum(ramp, 1)).astype(np.float32)
        frame = av.AudioFrame.from_ndarray(mono[None], "fltp", "mono")
        frame.sample_rate, frame.pts = _RATE, 0
        with av.open(encoded := io.BytesIO(), "w", "mp3") as file:
            stream = file.add_stream("libmp3lame", _RATE, {"compression_level": "7"}, layout="mono")
            stream.bit_rate = _BITS_A_SECOND
            file.mux([*stream.encode(frame), *stream.encode(None)])
        return encoded.getvalue()
    return None


def _by_seeking(location: str, start: float, seconds: float) -> tuple[Floats, int] | None:
    """Only for compressed formats: PCM is quick to read through, and may carry DTS."""
    from mirdask.audio.decoders.ffmpeg import read_from

    with open_source(location, Limits()) as file:
        content = unwrap(Window(file, 0, size_of(file), "track")).content
        pieces, rate = [], 0
        for block in read_from(content, start):
            pieces.append(block.samples.mean(axis=0) * block.scale)
            if sum(map(len, pieces)) >= seconds * (rate := block.sample_rate):
                break
    return (np.concatenate(pieces)[: round(seconds * rate)], rate) if pieces else None


def _by_decoding(location: str, start: float, seconds: float) -> tuple[Floats, int]:
    pieces, first = cut_spans(location, [(start, start + seconds)], Limits())
    return np.concatenate(pieces).mean(axis=1), first.sample_rate
