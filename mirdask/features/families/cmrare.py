"""Cepstral modulation ratio regression (Nagathil et al. 2010, section 4.1)."""

from functools import cache

import numpy as np
from pydantic import Field

from mirdask.arrays import Floats
from mirdask.features.analysis import Analysis, Grid
from mirdask.features.dsp.cepstra import CepstralFamily
from mirdask.features.family import ModulationShift, ModulationWindow, numbered


class Cmrare(CepstralFamily):
    """Polynomial coefficients, constant first, of slow and fast modulation over the static part."""

    window: ModulationWindow = 16
    shift: ModulationShift = 8
    order: int = Field(10, ge=0, le=20)

    def columns(self, grid: Grid) -> list[str]:
        return numbered(self.order + 1, "slow", "fast")

    def compute(self, analysis: Analysis) -> Floats:
        spectrum = self.spectrum(analysis)[1:]
        static = np.maximum(spectrum[:, 0], 1e-10)
        fit = _least_squares(len(spectrum), self.order)
        slow, fast = spectrum[:, 1] / static, spectrum[:, 2:].mean(axis=1) / static
        return np.concatenate([fit @ slow, fit @ fast])


@cache
def _least_squares(points: int, order: int) -> Floats:
    return np.linalg.pinv(np.vander(np.linspace(-1, 1, points), order + 1, increasing=True))
