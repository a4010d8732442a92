"""How the timbre moves: the covariance of the changes in the MFCCs."""

from itertools import combinations_with_replacement

import numpy as np

from mirdask.arrays import Floats
from mirdask.features.analysis import Analysis, Grid
from mirdask.features.dsp.mel import MelPower, cepstral_coefficients
from mirdask.features.family import CentralFamily

BANDS, COEFFICIENTS = 96, 13
#: Frames this far apart are the nearest that do not overlap.
LAG = 2


class Motion(CentralFamily):
    """The matrix logarithm of that covariance, in which a linear model can compare covariances."""

    def columns(self, grid: Grid) -> list[str]:
        return [f"{a}_{b}" for a, b in combinations_with_replacement(range(COEFFICIENTS), 2)]

    def compute(self, analysis: Analysis) -> Floats:
        series = MelPower(analysis.grid.reframed(1024, 512), BANDS)
        power = analysis.central(self.seconds).series(series, least=2 * COEFFICIENTS)
        # Digital silence would otherwise outweigh the music.
        mfcc = cepstral_coefficients(np.maximum(power, 1e-8 * power.max()), COEFFICIENTS)
        covariance = np.cov((mfcc[LAG:] - mfcc[:-LAG]).T, ddof=0)
        if not np.isfinite(covariance).all():
            return np.full(len(self.columns(analysis.grid)), np.nan)
        variances, axes = np.linalg.eigh(covariance + 1e-3 * np.eye(COEFFICIENTS))
        logarithm: Floats = axes * np.log(variances) @ axes.T
        return logarithm[np.triu_indices(COEFFICIENTS)]
