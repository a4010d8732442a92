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

#: How many samples the frames of one block hold in all. At this size the frames and their spectra
#: stay in the processor's second-level cache.
BLOCK_SAMPLES = 256 * 512


class Grid(Settings):
    """A signal's sample rate, and how the signal is cut into frames.

    Frame `i` covers `frame` samples from sample `i * hop` on. The signal is not padded, so the
    samples after the last whole frame are not used. A grid is immutable and hashable.

    Attributes
    ----------
    sample_rate : int, default 22050
        Samples a second, from 8,000 to 96,000.
    frame : int, default 512
        The length of a frame in samples: an even number from 64 to 16,384.
    hop : int, default 256
        The samples from the start of one frame to the start of the next, from 64 to 16,384.

    Examples
    --------
    >>> grid = mirdask.Grid(sample_rate=16_000, frame=400, hop=160)
    >>> grid.frame_rate
    100.0
    >>> grid.frequencies()[:3].tolist()
    [0.0, 40.0, 80.0]
    """

    sample_rate: SampleRate = 22_050
    frame: FrameSize = 512
    hop: HopSize = 256

    @property
    def frame_rate(self) -> float:
        """The number of frames a second."""
        return self.sample_rate / self.hop

    def frequencies(self) -> Floats:
        """Return the centre of each bin of a spectrum in Hz, with the shape (frame // 2 + 1,)."""
        return np.arange(self.frame // 2 + 1) * self.sample_rate / self.frame

    def seconds(self, frames: int) -> float:
        """Return the seconds of audio that it takes to fill `frames` frames."""
        return (self.frame + (frames - 1) * self.hop) / self.sample_rate

    def reframed(self, frame: int, hop: int) -> "Grid":
        """Return a grid with the same sample rate and another frame length and hop."""
        return Grid(sample_rate=self.sample_rate, frame=frame, hop=hop)


class Spectra:
    """The spectra of a block of consecutive frames, which a series reduces to a few values each.

    A series is any hashable object with a `grid` and a method `reduce(spectra)` that returns an
    array of the shape (frames, width). `Analysis.series` calls `reduce` once for each block. All
    series on a grid get the same arrays, so `reduce` must not change them.

    Attributes
    ----------
    magnitude : ndarray of the shape (frames, bins)
        The magnitude of the unscaled FFT of each frame under a periodic Hann window, as float32.
        `Grid.frequencies` gives the frequency of each bin.

    Examples
    --------
    >>> import numpy as np
    >>> mirdask.Spectra(np.array([[1.0, 2.0], [3.0, 4.0]])).power.sum(axis=1).tolist()
    [5.0, 25.0]
    """

    def __init__(self, magnitude: Floats) -> None:
        self.magnitude = magnitude

    @cached_property
    def power(self) -> Floats:
        """The square of `magnitude`, which is computed once for all series."""
        return np.square(self.magnitude)


class Series(Protocol):
    """A description of how to reduce each frame's spectrum to a few values.

    A series must be hashable, and is usually a frozen dataclass. Equal series are computed once
    for a signal, however many families ask for them.
    """

    @property
    def grid(self) -> Grid:
        """The frames that the spectra are made of."""

    def reduce(self, spectra: Spectra, /) -> Floats:
        """Return the values of a block of frames, with the shape (frames, width).

        A frame's values must not depend on other frames, because blocks can end anywhere.
        """


class TooShortError(Exception):
    """The signal is shorter than `seconds`, the least that a family needs.

    `Family.compute` raises it, usually through `Analysis.series`. The family's columns are then
    null in that row, and the row gets a warning.
    """

    def __init__(self, seconds: float) -> None:
        super().__init__(seconds)
        self.seconds = seconds


@dataclass(frozen=True)
class Origin:
    """What is known of the file that a signal came from, and where in the file the signal lies."""

    #: The start and the end in the file, in seconds, of each span that the signal is joined from.
    spans: Sequence[Sequence[float]] = ()
    #: An instance of each class in `Family.meters`, after it has been given the whole file.
    meters: Mapping[type, Any] = field(default_factory=dict)
    tags: Mapping[str, str] = field(default_factory=dict)
    codec: str | None = None
    lossless: bool | None = None
    #: The mean bit rate of the encoded audio.
    bits_a_second: float | None = None


class Analysis:
    """A mono signal with a cache of its series. This is what `Family.compute` is given.

    A family can read the samples itself, or ask for a series: a few values for each frame, made
    from the frame's spectrum (see `Spectra`). Spectra are computed in blocks and reduced at once,
    so a whole spectrogram is never in memory.

    Attributes
    ----------
    samples : sequence of float32
        The signal, with full scale at ±1. It may be decoded only as it is sliced, so use `len`
        and slices alone; `samples[:]` gives all of it as an array. Do not change that array.
    grid : Grid
        The signal's sample rate, with the job's frame length and hop.
    block_samples : int
        How many samples are transformed at a time. It affects only speed, memory and rounding.
    origin : Origin
        The `tags`, `codec`, `lossless`, `bits_a_second` and `meters` of the signal's file, and the
        `spans` of that file, in seconds, that the signal is made of.

    Examples
    --------
    >>> import numpy as np
    >>> from dataclasses import dataclass
    >>> @dataclass(frozen=True)
    ... class Energy:
    ...     grid: mirdask.Grid
    ...
    ...     def reduce(self, spectra):
    ...         return spectra.power.sum(axis=1, keepdims=True)
    >>> analysis = mirdask.Analysis(np.ones(3 * 22_050, np.float32), mirdask.Grid())
    >>> analysis.series(Energy(analysis.grid)).shape
    (257, 1)
    >>> len(analysis.central(1.0, sample_rate=16_000).samples)
    16000
    """

    def __init__(self, samples: Samples, grid: Grid, block_samples: int = BLOCK_SAMPLES) -> None:
        self.samples = samples
        self.grid = grid
        self.block_samples = block_samples
        self.origin = Origin()
        self._series: dict[Series, Floats] = {}
        #: The results of `central`, by their length in this signal's samples and by their rate.
        self._central_stretches: dict[tuple[int, int], Analysis] = {}

    def frames(self, grid: Grid) -> int:
        """Return how many whole frames of `grid` the signal fills."""
        return max(0, (len(self.samples) - grid.frame) // grid.hop + 1)

    def prepare(self, wanted: Iterable[Series]) -> None:
        """Compute the series that are not cached yet, in one pass over the signal for each grid."""
        missing = [series for series in dict.fromkeys(wanted) if series not in self._series]
        for grid in dict.fromkeys(series.grid for series in missing):
            self._transform(grid, [series for series in missing if series.grid == grid])

    def series(self, series: Series, *, least: int = 1) -> Floats:
        """Return the values of a series as float32, with the shape (frames, width).

        The array is cached and shared, so do not change it. If the signal fills fewer than `least`
        frames, this raises `TooShortError`.
        """
        if self.frames(series.grid) < least:
            raise TooShortError(series.grid.seconds(least))
        self.prepare([series])
        return self._series[series]

    def central(self, seconds: float, sample_rate: int | None = None) -> "Analysis":
        """Return the analysis of the middle `seconds` of the signal, or of all of a shorter one.

        With `sample_rate`, the stretch is resampled to that rate. The result is cached, so families
        that ask for the same stretch share its series.
        """
        total = len(self.samples)
        length = min(total, round(seconds * self.grid.sample_rate))
        rate = sample_rate or self.grid.sample_rate
        if length == total and rate == self.grid.sample_rate:
            return self
        if (length, rate) not in self._central_stretches:
            start = (total - length) // 2
            stretch = self.samples[start : start + length]
            if rate != self.grid.sample_rate:
                import soxr

                stretch = soxr.resample(stretch, self.grid.sample_rate, rate, quality="HQ")
            grid = self.grid.model_copy(update={"sample_rate": rate})
            self._central_stretches[length, rate] = Analysis(stretch, grid, self.block_samples)
        return self._central_stretches[length, rate]

    def stretch(self, start: int, stop: int) -> "Analysis":
        """Return the analysis of `samples[start:stop]`.

        If `start` is a multiple of a cached series' hop, the frames of the two signals coincide,
        and the result reuses the values of that series.
        """
        stretch = Analysis(self.samples[start:stop], self.grid, self.block_samples)
        for series, values in self._series.items():
            first, remainder = divmod(start, series.grid.hop)
            if remainder == 0:
                stretch._series[series] = values[first : first + stretch.frames(series.grid)]
        return stretch

    def _transform(self, grid: Grid, group: list[Series]) -> None:
        """Compute and cache a group of series on `grid`, from one FFT of each frame."""
        total = self.frames(grid)
        block_frames = max(1, self.block_samples // grid.frame)
        window = hann(grid.frame)
        results: dict[Series, Floats] = {}
        for first in range(0, total, block_frames):
            stop = min(first + block_frames, total)
            audio = self.samples[first * grid.hop : (stop - 1) * grid.hop + grid.frame]
            spectra = Spectra(np.abs(rfft(_frames(audio, stop - first, grid) * window)))
            for series in group:
                values = series.reduce(spectra)
                if first == 0:  # the first block shows how wide the series is
                    results[series] = np.empty((total, values.shape[1]), np.float32)
                results[series][first:stop] = values
        self._series.update(results)


def _frames(audio: Floats, number: int, grid: Grid) -> Floats:
    """Return a view of `number` overlapping frames, with the shape (number, grid.frame).

    The strides are set by hand, because the checks in NumPy's `sliding_window_view` cost a tenth
    of the FFT.
    """
    audio = np.ascontiguousarray(audio, np.float32)
    strides = (audio.itemsize * grid.hop, audio.itemsize)
    return np.ndarray((number, grid.frame), np.float32, audio, strides=strides)
