"""One signal, and the per-frame series that families and summarisers share."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Any, Protocol

import numpy as np
from pydantic import Field

from mirdask.arrays import Floats, Samples
from mirdask.features.transforms import hann, rfft
from mirdask.settings import Settings

SampleRate = Annotated[int, Field(ge=8_000, le=96_000)]
FrameSize = Annotated[int, Field(ge=64, le=16_384, multiple_of=2)]
HopSize = Annotated[int, Field(ge=64, le=16_384)]

BLOCK_SAMPLES = 256 * 512  # a block of frames and its spectrum stay in the second-level cache


class Grid(Settings):
    """A signal's rate and how it is cut into frames."""

    sample_rate: SampleRate = 22_050
    frame: FrameSize = 512
    hop: HopSize = 256

    @property
    def frame_rate(self) -> float:
        return self.sample_rate / self.hop

    def frequencies(self) -> Floats:
        """The centre of each bin, in Hz."""
        return np.arange(self.frame // 2 + 1) * self.sample_rate / self.frame

    def seconds(self, frames: int) -> float:
        """How much audio it takes to fill `frames` frames."""
        return (self.frame + (frames - 1) * self.hop) / self.sample_rate

    def reframed(self, frame: int, hop: int) -> "Grid":
        return Grid(sample_rate=self.sample_rate, frame=frame, hop=hop)


class Spectra:
    """A block of consecutive spectra, (frames, bins). Series must not change them."""

    def __init__(self, magnitude: Floats) -> None:
        self.magnitude = magnitude

    @cached_property
    def power(self) -> Floats:
        return np.square(self.magnitude)


class Series(Protocol):
    """A hashable recipe for a few values a frame. Equal recipes are computed once."""

    @property
    def grid(self) -> Grid: ...

    def reduce(self, spectra: Spectra, /) -> Floats: ...


class TooShortError(Exception):
    """The signal is shorter than `seconds`, the least that a family needs."""

    def __init__(self, seconds: float) -> None:
        super().__init__(seconds)
        self.seconds = seconds


@dataclass(frozen=True)
class Origin:
    """What the file that a signal came from says of itself, and where in it the signal lay."""

    #: Start and end seconds.
    spans: Sequence[Sequence[float]] = ()
    #: Those that families asked for, by their class, after hearing the whole file.
    meters: Mapping[type, Any] = field(default_factory=dict)
    tags: Mapping[str, str] = field(default_factory=dict)
    codec: str | None = None
    lossless: bool | None = None
    bits_a_second: float | None = None


class Analysis:
    """A mono signal with a cache of its series. No whole spectrogram is ever held."""

    def __init__(self, samples: Samples, grid: Grid, block_samples: int = BLOCK_SAMPLES) -> None:
        self.samples = samples
        self.grid = grid
        self.block_samples = block_samples
        self.origin = Origin()
        self._series: dict[Series, Floats] = {}
        self._excerpts: dict[tuple[int, int], Analysis] = {}

    def frames(self, grid: Grid) -> int:
        return max(0, (len(self.samples) - grid.frame) // grid.hop + 1)

    def prepare(self, wanted: Iterable[Series]) -> None:
        """Compute the series not yet cached, in one pass over the signal for each grid."""
        missing = [series for series in dict.fromkeys(wanted) if series not in self._series]
        for grid in dict.fromkeys(series.grid for series in missing):
            self._transform(grid, [series for series in missing if series.grid == grid])

    def series(self, series: Series, *, least: int = 1) -> Floats:
        """The values of a series, (frames, width), which must have at least `least` frames."""
        if self.frames(series.grid) < least:
            raise TooShortError(series.grid.seconds(least))
        self.prepare([series])
        return self._series[series]

    def central(self, seconds: float, sample_rate: int | None = None) -> "Analysis":
        """The middle `seconds` of the signal (all of it when shorter), resampled if asked."""
        own_rate, total = self.grid.sample_rate, len(self.samples)
        length, rate = min(total, round(seconds * own_rate)), sample_rate or own_rate
        if (length, rate) == (total, own_rate):
            return self
        if (length, rate) not in self._excerpts:
            start = (total - length) // 2
            excerpt = self.samples[start : start + length]
            if rate != own_rate:
                import soxr

                excerpt = soxr.resample(excerpt, own_rate, rate, quality="HQ")
            grid = self.grid.model_copy(update={"sample_rate": rate})
            self._excerpts[length, rate] = Analysis(excerpt, grid, self.block_samples)
        return self._excerpts[length, rate]

    def stretch(self, start: int, stop: int) -> "Analysis":
        """A part of the signal. It takes over the series whose frames it starts in step with."""
        part = Analysis(self.samples[start:stop], self.grid, self.block_samples)
        for series, values in self._series.items():
            first, rest = divmod(start, series.grid.hop)
            if not rest:
                part._series[series] = values[first : first + part.frames(series.grid)]
        return part

    def _transform(self, grid: Grid, group: list[Series]) -> None:
        total, step = self.frames(grid), max(1, self.block_samples // grid.frame)
        window = hann(grid.frame)
        results: dict[Series, Floats] = {}
        for first in range(0, total, step):
            last = min(first + step, total)
            audio = self.samples[first * grid.hop : (last - 1) * grid.hop + grid.frame]
            spectra = Spectra(np.abs(rfft(_frames(audio, last - first, grid) * window)))
            for series in group:
                values = series.reduce(spectra)
                if first == 0:
                    results[series] = np.empty((total, values.shape[1]), np.float32)
                results[series][first:last] = values
        self._series.update(results)


def _frames(audio: Floats, number: int, grid: Grid) -> Floats:
    """A view of overlapping frames. sliding_window_view's checks cost a tenth of the FFT."""
    audio = np.ascontiguousarray(audio, np.float32)
    return np.ndarray((number, grid.frame), np.float32, audio, strides=(4 * grid.hop, 4))
