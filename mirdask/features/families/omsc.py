"""Octave-based modulation spectral contrast (Lee et al. 2007, equations 4 to 12)."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from mirdask.arrays import Floats
from mirdask.features.analysis import Analysis, Grid, Series
from mirdask.features.dsp.octaves import OCTAVE_EDGES, BandEdges, Octaves
from mirdask.features.family import Family, ModulationShift, ModulationWindow, numbered
from mirdask.features.transforms import modulation_spectrum


class Omsc(Family):
    """How regularly the energy of each octave fluctuates, as it does under a steady rhythm.

    Each band's energy gets a modulation spectrum, from windows of `window` frames every `shift`.
    That spectrum is cut into `subbands` equal sub-bands, of which the lower half is used. A
    sub-band's valley is its smallest magnitude, and its contrast is the largest less the smallest.

    The columns are `contrast_{mean,std}_i` and `valley_{mean,std}_i`: the mean and standard
    deviation over the sub-bands of band `i`. `edges` are the lower edges of the bands in Hz.
    """

    magnitudes: ClassVar = ("contrast_", "valley_")

    edges: BandEdges = OCTAVE_EDGES
    window: ModulationWindow = 512
    shift: ModulationShift = 256
    subbands: int = Field(32, ge=2, multiple_of=2)

    def columns(self, grid: Grid) -> list[str]:
        stems = ("contrast_mean", "contrast_std", "valley_mean", "valley_std")
        return numbered(len(self.edges), *stems)

    def needs(self, grid: Grid) -> list[Series]:
        return [Octaves(grid, self.edges)]

    def check(self, grid: Grid) -> None:
        """Refuse an empty band, and a window that does not divide into the sub-bands."""
        Octaves(grid, self.edges).check()
        if self.window % self.subbands:
            raise ValueError(f"window ({self.window}) must be a multiple of subbands")

    def spectrum(self, analysis: Analysis) -> Floats:
        """Return each band's modulation spectrum, with the shape (bands, window // 2 + 1)."""
        octaves = Octaves(analysis.grid, self.edges)
        energy = octaves.energy(analysis.series(octaves, least=self.window))
        return modulation_spectrum(energy, self.window, self.shift)

    def compute(self, analysis: Analysis) -> Floats:
        """Return the statistics of each band's modulation contrasts, and then of its valleys."""
        # The upper half of the sub-bands would mirror the lower. The Nyquist bin belongs to it.
        subbands = self.spectrum(analysis)[:, :-1].reshape(len(self.edges), self.subbands // 2, -1)
        valley = subbands.min(axis=2)
        contrast = subbands.max(axis=2) - valley
        return np.concatenate([contrast.mean(1), contrast.std(1), valley.mean(1), valley.std(1)])
