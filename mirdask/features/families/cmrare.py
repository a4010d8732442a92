"""Cepstral modulation ratio regression (Nagathil et al. 2010, section 4.1)."""

from functools import cache

import numpy as np
from pydantic import Field

from mirdask.arrays import Floats
from mirdask.features.analysis import Analysis, Grid
from mirdask.features.dsp.cepstra import CepstralFamily
from mirdask.features.family import ModulationShift, ModulationWindow, numbered


class Cmrare(CepstralFamily):
    """How much each quefrency of the cepstrum fluctuates, relative to its steady value.

    The modulation windows are short. For each quefrency from 1 on, the slow ratio is modulation bin
    1 over bin 0, and the fast ratio is the mean of the higher bins over bin 0. A polynomial of the
    degree `order` is fitted to each ratio along the quefrencies.

    The columns are `{slow,fast}_i`, the coefficients of the power `i`. `CepstralFamily` explains
    the other settings.
    """

    window: ModulationWindow = 16
    shift: ModulationShift = 8
    order: int = Field(10, ge=0, le=20)

    def columns(self, grid: Grid) -> list[str]:
        return numbered(self.order + 1, "slow", "fast")

    def compute(self, analysis: Analysis) -> Floats:
        """Return the coefficients of the slow ratio, and then of the fast ratio."""
        spectrum = self.spectrum(analysis)[1:]  # without quefrency 0
        static = np.maximum(spectrum[:, 0], 1e-10)
        fit = _least_squares(len(spectrum), self.order)
        slow = spectrum[:, 1] / static
        fast = spectrum[:, 2:].mean(axis=1) / static
        return np.concatenate([fit @ slow, fit @ fast])


@cache
def _least_squares(points: int, order: int) -> Floats:
    """Return the matrix that fits a polynomial to `points` values spread evenly over [-1, 1].

    Its shape is (order + 1, points), and it gives the constant coefficient first.
    """
    return np.linalg.pinv(np.vander(np.linspace(-1, 1, points), order + 1, increasing=True))
