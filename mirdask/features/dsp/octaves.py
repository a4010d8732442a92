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

#: Lower edges in Hz. The last band ends at Nyquist and includes it.
OCTAVE_EDGES = (0.0, 100.0, 200.0, 400.0, 800.0, 1600.0, 3200.0, 8000.0)
ALPHA = 0.2

BandEdges = Annotated[tuple[Annotated[float, Field(ge=0)], ...], Field(min_length=1, max_length=32)]
Alpha = Annotated[float, Field(gt=0, le=0.5)]


@dataclass(frozen=True)
class Octaves:
    """Per band: the log peak, the peak less the log valley, and the sum of magnitudes."""

    grid: Grid
    edges: tuple[float, ...] = OCTAVE_EDGES
    alpha: float = ALPHA

    def reduce(self, spectra: Spectra) -> Floats:
        ordered = spectra.magnitude.copy()
        bands, sums = _layout(self)
        bits = ordered.view(np.int32)  # floats that are not negative sort as their bits do, faster
        for band in bands:
            bits[:, band].sort(axis=1)
        # Bands are rows here, so that each step below runs over contiguous memory.
        values = sums.apply(ordered).reshape(-1, len(bands), 3).T.copy()
        np.log(np.maximum(values[:2], MAGNITUDE_FLOOR, out=values[:2]), out=values[:2])
        np.subtract(values[0], values[1], out=values[1])
        return values.reshape(3 * len(bands), -1).T

    def peak(self, values: Floats) -> Floats:
        return values[:, : len(self.edges)]

    def contrast(self, values: Floats) -> Floats:
        return values[:, len(self.edges) : 2 * len(self.edges)]

    def energy(self, values: Floats) -> Floats:
        return values[:, 2 * len(self.edges) :]

    def check(self) -> None:
        _layout(self)


@cache
def _layout(octaves: Octaves) -> tuple[list[slice], FilterBank]:
    """Each band's bins, and weights that take sorted bins to peaks, valleys and sums."""
    hertz = octaves.grid.frequencies()
    starts = np.searchsorted(hertz, octaves.edges).tolist()
    bands = [slice(low, high) for low, high in pairwise([*starts, len(hertz)])]
    weights = np.zeros((3, len(bands), len(hertz)), np.float32)
    for index, band in enumerate(bands):
        if band.stop <= band.start:
            raise ValueError(
                f"the band from {octaves.edges[index]:g} Hz holds no bin; "
                "use rising edges below Nyquist, or longer frames"
            )
        extreme = max(1, round(octaves.alpha * (band.stop - band.start)))
        weights[0, index, band.stop - extreme : band.stop] = 1 / extreme
        weights[1, index, band.start : band.start + extreme] = 1 / extreme
        weights[2, index, band] = 1
    return bands, FilterBank(weights.T.reshape(len(hertz), -1), groups=2)
