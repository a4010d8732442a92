"""The analysis signal of a file of which only some stretches are decoded.

Whatever is unusual raises RefusedError, even midway, and the caller then decodes the whole file.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import IO, Protocol

import numpy as np

from mirdask.arrays import Floats
from mirdask.audio.decode import IMPLAUSIBLE_PEAK, Audio, window_on
from mirdask.audio.decoders.bitstream_detect import BitstreamError, watch
from mirdask.audio.decoders.pcm import PcmSeeker, is_pcm
from mirdask.audio.framing import inspect
from mirdask.audio.limits import Limits
from mirdask.audio.mixer import Mixer
from mirdask.audio.stream import Block, DecodeInfo, RefusedError
from mirdask.audio.tags import id3
from mirdask.audio.tags.blocks import tag_blocks, unwrap

_RESAMPLER_SECONDS = 0.1  # on either side, for its filter to settle
_MOST_SHARE = 0.7  # beyond it, little would be saved


class Seeker(Protocol):
    """A source whose length is known to the sample, and that can be read from anywhere."""

    frames: int
    sample_rate: int
    channels: int

    def read(self, start: int, stop: int) -> Iterator[Block]: ...

    def close(self) -> None: ...


class SoughtSamples:
    def __init__(self, tape: Seeker, rate: int, limits: Limits) -> None:
        self._tape, self._rate, self._limits = tape, rate, limits
        self._start = 0
        self._held: Floats = np.empty(0, np.float32)

    def __len__(self) -> int:
        return int(self._tape.frames * self._rate / self._tape.sample_rate + 0.5)

    def __getitem__(self, part: slice, /) -> Floats:
        start, stop, _ = part.indices(len(self))
        if start < stop and not self._start <= start < stop <= self._start + len(self._held):
            self._decode(start, stop)
        return self._held[start - self._start : max(start, stop) - self._start]

    def _decode(self, start: int, stop: int) -> None:
        # Both rates have a sample at each tick, so from there on the resampler is in step.
        tape, ticks = self._tape, math.gcd(self._tape.sample_rate, self._rate)
        first = max(0, math.floor((start / self._rate - _RESAMPLER_SECONDS) * ticks))
        end = min(tape.frames, round((stop / self._rate + _RESAMPLER_SECONDS) * tape.sample_rate))
        mixer = Mixer(self._rate, self._limits)
        try:
            blocks = watch(tape.read(first * tape.sample_rate // ticks, end), lambda *_: True)
            samples = mixer.mix(blocks)[:]
        except (BitstreamError, OSError):
            raise RefusedError from None
        self._start, self._held = first * self._rate // ticks, samples.copy()
        is_odd = mixer.silent or mixer.cancelled or mixer.replaced or mixer.format_changed
        if is_odd or mixer.peak > IMPLAUSIBLE_PEAK or self._start + len(samples) < stop:
            raise RefusedError


@contextmanager
def open_for_seeking(
    file: IO[bytes], name: str, rate: int, limits: Limits, needed: Callable[[float], float]
) -> Iterator[Audio]:
    """`needed` gives the seconds that will be read of a file of some length."""

    def is_worth(seconds: float) -> bool:
        return needed(seconds) < _MOST_SHARE * seconds and seconds <= limits.max_seconds

    with ExitStack() as stack:
        try:
            wrapping, findings = unwrap(window_on(file, name)), DecodeInfo()
            content, framing = wrapping.content, inspect(wrapping.content)
            if framing.warnings or framing.demuxer or len(framing.links) > 1:
                raise RefusedError
            for block in tag_blocks(wrapping, framing):
                findings.add_tags(block)
            tape: Seeker
            if is_pcm(content, framing):
                tape = PcmSeeker(content, findings, is_worth)
            else:
                from mirdask.audio.decoders.ffmpeg_seek import FfmpegSeeker

                tape = FfmpegSeeker(content, wrapping.audio_end, findings, is_worth)
        except OSError:
            raise RefusedError from None
        stack.callback(tape.close)
        limits.check_format(tape.sample_rate, tape.channels)
        findings.add_tags(id3.read_v1(wrapping.id3v1))
        samples, seconds = (
            SoughtSamples(tape, rate, limits),
            round(tape.frames / tape.sample_rate, 6),
        )
        yield Audio(samples, seconds, tape.sample_rate, tape.channels, findings, 0, {}, seconds)
