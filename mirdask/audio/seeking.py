"""An analysis signal that decodes only the stretches of a file that are read.

This is a shortcut for jobs that use a small share of each file, such as its middle 30 seconds.
It handles only healthy files in formats that allow seeking to an exact sample. Anything unusual
raises `NeedsFallbackError`, possibly as late as when a slice is read. The caller then starts again
with `decode.decode_open`, which decodes the whole file and reports what is wrong with it.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from typing import IO, Protocol

import numpy as np

from mirdask.arrays import Floats
from mirdask.audio.byte_range import ByteRange
from mirdask.audio.decode import Audio
from mirdask.audio.decoders.bitstream_detect import BitstreamFoundError, watch_for_bitstream
from mirdask.audio.decoders.pcm import PcmSeeker, may_be_pcm
from mirdask.audio.framing import inspect_framing
from mirdask.audio.limits import Limits
from mirdask.audio.mixer import Mixer
from mirdask.audio.reading import info_before_decoding
from mirdask.audio.stream import Block, DecodeInfo, NeedsFallbackError
from mirdask.audio.tags import id3
from mirdask.audio.tags.blocks import split_off_tags

#: This much more is decoded on each side of a stretch, so that the resampler's filter settles.
_RESAMPLER_MARGIN_SECONDS = 0.1
#: If a job needs this share of a file or more, seeking would save too little.
_MAX_NEEDED_SHARE = 0.7


class Seeker(Protocol):
    """An open audio file whose exact length is known, and that can be decoded from any frame."""

    frames: int
    sample_rate: int
    channels: int

    def read(self, start: int, stop: int) -> Iterator[Block]:
        """Yield blocks that begin exactly at frame `start`, and reach at least to frame `stop`."""

    def close(self) -> None: ...


class LazySamples:
    """An analysis signal at `rate` whose slices are decoded when they are read.

    The stretch that was decoded last is cached, so a slice inside that stretch costs nothing.
    """

    def __init__(self, seeker: Seeker, rate: int, limits: Limits) -> None:
        self._seeker = seeker
        self._rate = rate
        self._limits = limits
        self._cache: Floats = np.empty(0, np.float32)
        self._cache_start = 0

    def __len__(self) -> int:
        return int(self._seeker.frames * self._rate / self._seeker.sample_rate + 0.5)

    def __getitem__(self, span: slice, /) -> Floats:
        start, stop, _ = span.indices(len(self))
        is_cached = self._cache_start <= start and stop <= self._cache_start + len(self._cache)
        if start < stop and not is_cached:
            self._fill_cache(start, stop)
        return self._cache[start - self._cache_start : max(start, stop) - self._cache_start]

    def _fill_cache(self, start: int, stop: int) -> None:
        """Decode the samples of the analysis signal from `start` to `stop`, with some margin."""
        file_rate = self._seeker.sample_rate
        # A tick is an instant at which both rates have a sample. A resampler that starts at a
        # tick puts its samples at the same instants as a resampler that starts at time zero.
        ticks_per_second = math.gcd(file_rate, self._rate)
        start_s = start / self._rate - _RESAMPLER_MARGIN_SECONDS
        stop_s = stop / self._rate + _RESAMPLER_MARGIN_SECONDS
        first_tick = max(0, math.floor(start_s * ticks_per_second))
        first_frame = first_tick * file_rate // ticks_per_second
        stop_frame = min(self._seeker.frames, round(stop_s * file_rate))

        mixer = Mixer(self._rate, self._limits)
        try:
            # A suspected bitstream is not confirmed here. The decode of the whole file does that.
            blocks = watch_for_bitstream(
                self._seeker.read(first_frame, stop_frame), is_decodable=lambda *_: True
            )
            samples = mixer.mix(blocks)[:]
        except (BitstreamFoundError, OSError):
            raise NeedsFallbackError from None
        self._cache = samples.copy()  # the copy frees the mixer's large buffer for reuse
        self._cache_start = first_tick * self._rate // ticks_per_second
        if _saw_anything_unusual(mixer) or self._cache_start + len(samples) < stop:
            raise NeedsFallbackError


def _saw_anything_unusual(mixer: Mixer) -> bool:
    """Tell whether a stretch has a problem that must be judged on the whole file."""
    return (
        mixer.is_silent
        or mixer.channels_cancel
        or mixer.replaced_samples > 0
        or mixer.format_changed
        or mixer.has_implausible_peak
    )


@contextmanager
def open_for_seeking(
    file: IO[bytes], name: str, rate: int, limits: Limits, needed: Callable[[float], float]
) -> Iterator[Audio]:
    """Give an `Audio` whose signal, at `rate`, is decoded on demand inside the `with` block.

    `needed` takes the length of the file, and returns how much of it will be read, both in
    seconds. Raises `NeedsFallbackError` if seeking would save too little or cannot be trusted.
    """

    def is_worth_seeking(file_seconds: float) -> bool:
        saves_enough = needed(file_seconds) < _MAX_NEEDED_SHARE * file_seconds
        return saves_enough and file_seconds <= limits.max_seconds

    try:
        seeker, info = _open_seeker(ByteRange.whole(file, name), is_worth_seeking)
    except OSError:
        raise NeedsFallbackError from None
    with closing(seeker):
        limits.check_format(seeker.sample_rate, seeker.channels)
        samples = LazySamples(seeker, rate, limits)
        seconds = round(seeker.frames / seeker.sample_rate, 6)
        yield Audio(
            samples, seconds, seeker.sample_rate, seeker.channels, info, file_seconds=seconds
        )


def _open_seeker(
    file: ByteRange, is_worth_seeking: Callable[[float], bool]
) -> tuple[Seeker, DecodeInfo]:
    """Open the seeker that suits the file's format, and read the file's tags."""
    tagged = split_off_tags(file)
    content = tagged.content
    framing = inspect_framing(content)
    if framing.warnings or framing.demuxer or len(framing.links) > 1:
        raise NeedsFallbackError
    info = info_before_decoding(tagged, framing)
    seeker: Seeker
    if may_be_pcm(content, framing):
        seeker = PcmSeeker.open(content, info, is_worth_seeking)
    else:
        from mirdask.audio.decoders.ffmpeg_seek import FfmpegSeeker

        seeker = FfmpegSeeker.open(content, tagged.audio_end, info, is_worth_seeking)
    info.add_tags(id3.read_v1(tagged.id3v1))
    return seeker, info
