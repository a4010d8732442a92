"""Octave-based spectral contrast (Lee et al. 2007, equations 1 to 3)."""

import numpy as np

from mirdask.arrays import Floats
from mirdask.features.analysis import Analysis, Grid, Series
from mirdask.features.dsp.octaves import ALPHA, OCTAVE_EDGES, Alpha, BandEdges, Octaves
from mirdask.features.family import Family, numbered
from mirdask.features.transforms import mean_and_std


class Osc(Family):
    """The mean and deviation of each band's contrast and peak, in nepers."""

    edges: BandEdges = OCTAVE_EDGES
    alpha: Alpha = ALPHA

    def columns(self, grid: Grid) -> list[str]:
        return numbered(len(self.edges), "contrast_mean", "contrast_std", "peak_mean", "peak_std")

    def needs(self, grid: Grid) -> list[Series]:
        return [Octaves(grid, self.edges, self.alpha)]

    def check(self, grid: Grid) -> None:
        Octaves(grid, self.edges, self.alpha).check()

    def compute(self, analysis: Analysis) -> Floats:
        octaves = Octaves(analysis.grid, self.edges, self.alpha)
        values = analysis.series(octaves)
        contrast, peak = octaves.contrast(values), octaves.peak(values)
        return np.concatenate([*mean_and_std(contrast), *mean_and_std(peak)])
