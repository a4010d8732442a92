"""Octave-based spectral contrast (Lee et al. 2007, equations 1 to 3)."""

import numpy as np

from mirdask.arrays import Floats
from mirdask.features.analysis import Analysis, Grid, Series
from mirdask.features.dsp.octaves import ALPHA, OCTAVE_EDGES, Alpha, BandEdges, Octaves
from mirdask.features.family import Family, numbered
from mirdask.features.transforms import mean_and_std


class Osc(Family):
    """How far the spectral peaks of each octave stand above its valleys, as tones do above noise.

    The columns are `contrast_{mean,std}_i` and `peak_{mean,std}_i`: the mean and standard deviation
    over the frames of band `i`, in nepers. `edges` are the lower edges of the bands in Hz. `alpha`
    is the share of a band's bins that its peak averages, and likewise its valley.
    """

    edges: BandEdges = OCTAVE_EDGES
    alpha: Alpha = ALPHA

    def columns(self, grid: Grid) -> list[str]:
        return numbered(len(self.edges), "contrast_mean", "contrast_std", "peak_mean", "peak_std")

    def needs(self, grid: Grid) -> list[Series]:
        return [Octaves(grid, self.edges, self.alpha)]

    def check(self, grid: Grid) -> None:
        Octaves(grid, self.edges, self.alpha).check()

    def compute(self, analysis: Analysis) -> Floats:
        """Return the statistics of each band's contrast, and then of its peak."""
        octaves = Octaves(analysis.grid, self.edges, self.alpha)
        values = analysis.series(octaves)
        contrast, peak = octaves.contrast(values), octaves.peak(values)
        return np.concatenate([*mean_and_std(contrast), *mean_and_std(peak)])
