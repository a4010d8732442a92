"""Peaks, valleys and energies of octave bands (Lee et al. 2007, equations 1, 2 and 4)."""

from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Annotated

import numpy as np
from pydantic import Field

from mirdask.arrays import Floats
from mirdask.features.analysis import Grid, Spectra
from mirdask.features.transforms import MAGNITUDE_FLOOR, FilterBank

#: The lower edge of each band in Hz. The last band ends at the Nyquist frequency, and includes it.
OCTAVE_EDGES = (0.0, 100.0, 200.0, 400.0, 800.0, 1600.0, 3200.0, 8000.0)
#: The share of a band's bins that its peak averages, and likewise its valley.
ALPHA = 0.2

BandEdges = Annotated[tuple[Annotated[float, Field(ge=0)], ...], Field(min_length=1, max_length=32)]
Alpha = Annotated[float, Field(gt=0, le=0.5)]


@dataclass(frozen=True)
class Octaves:
    """The series of each band's peak, contrast and energy, with the shape (frames, 3 * bands).

    The peak is the natural logarithm of the mean of the largest `alpha` of a band's magnitudes, and
    the valley is the same for the smallest. The contrast is the peak less the valley. The energy is
    the sum of the magnitudes. The methods `peak`, `contrast` and `energy` pick each of the three
    out of the series' values, with the shape (frames, bands).
    """

    grid: Grid
    edges: tuple[float, ...] = OCTAVE_EDGES
    alpha: float = ALPHA

    def reduce(self, spectra: Spectra) -> Floats:
        """Return the peaks, then the contrasts, then the energies of each frame of a block."""
        ordered = spectra.magnitude.copy()
        bands, filters = _layout(self)
        # Floats that are not negative sort as their bits do, and integers sort faster.
        bits = ordered.view(np.int32)
        for band in bands:
            bits[:, band].sort(axis=1)
        # The shape is (3, bands, frames), so that each step below runs over contiguous memory.
        values = filters.apply(ordered).reshape(-1, len(bands), 3).T.copy()
        extremes = values[:2]
        np.log(np.maximum(extremes, MAGNITUDE_FLOOR, out=extremes), out=extremes)
        peaks, valleys = extremes
        np.subtract(peaks, valleys, out=valleys)  # the contrasts take the place of the valleys
        return values.reshape(3 * len(bands), -1).T

    def peak(self, values: Floats) -> Floats:
        return values[:, : len(self.edges)]

    def contrast(self, values: Floats) -> Floats:
        return values[:, len(self.edges) : 2 * len(self.edges)]

    def energy(self, values: Floats) -> Floats:
        return values[:, 2 * len(self.edges) :]

    def check(self) -> None:
        """Raise `ValueError` if a band holds no bin."""
        _layout(self)


@cache
def _layout(octaves: Octaves) -> tuple[list[slice], FilterBank]:
    """Return the bins of each band, and the filters that give its peak, valley and sum.

    The filters apply to a spectrum whose magnitudes are sorted within each band.
    """
    hertz = octaves.grid.frequencies()
    starts = np.searchsorted(hertz, octaves.edges).tolist()
    bands = [slice(low, high) for low, high in pairwise([*starts, len(hertz)])]
    weights = np.zeros((3, len(bands), len(hertz)), np.float32)
    peak_weights, valley_weights, sum_weights = weights
    for index, band in enumerate(bands):
        if band.stop <= band.start:
            raise ValueError(
                f"the band from {octaves.edges[index]:g} Hz holds no bin; "
                "use rising edges below Nyquist, or longer frames"
            )
        averaged = max(1, round(octaves.alpha * (band.stop - band.start)))
        peak_weights[index, band.stop - averaged : band.stop] = 1 / averaged
        valley_weights[index, band.start : band.start + averaged] = 1 / averaged
        sum_weights[index, band] = 1
    return bands, FilterBank(weights.T.reshape(len(hertz), -1), groups=2)
