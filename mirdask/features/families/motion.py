"""How the timbre moves: the covariance of the changes in the MFCCs."""

from itertools import combinations_with_replacement

import numpy as np

from mirdask.arrays import Floats
from mirdask.features.analysis import Analysis, Grid
from mirdask.features.dsp.mel import MelPower, cepstral_coefficients
from mirdask.features.family import CentralFamily

FRAME, HOP = 1024, 512
BANDS = 96
COEFFICIENTS = 13
#: Frames this far apart are the nearest that do not overlap.
LAG = 2


class Motion(CentralFamily):
    """Which changes of timbre happen together, over the middle `seconds` of the signal.

    The family takes the change of 13 MFCCs over two frames, and the covariance of those changes.
    The columns `i_j`, with `i <= j`, are the upper triangle of that covariance's matrix logarithm.
    The logarithm lets a linear model compare covariances. The mel spectrogram is the same as in
    `hpss`, so the two families share it.
    """

    def columns(self, grid: Grid) -> list[str]:
        return [f"{a}_{b}" for a, b in combinations_with_replacement(range(COEFFICIENTS), 2)]

    def compute(self, analysis: Analysis) -> Floats:
        """Return the upper triangle of the logarithm, or NaN if the signal overflows."""
        series = MelPower(analysis.grid.reframed(FRAME, HOP), BANDS)
        power = analysis.central(self.seconds).series(series, least=2 * COEFFICIENTS)
        # Without a floor, here 80 dB below the largest value, digital silence would outweigh the
        # music.
        mfcc = cepstral_coefficients(np.maximum(power, 1e-8 * power.max()), COEFFICIENTS)
        covariance = np.cov((mfcc[LAG:] - mfcc[:-LAG]).T, ddof=0)
        if not np.isfinite(covariance).all():
            return np.full(len(self.columns(analysis.grid)), np.nan)
        variances, axes = np.linalg.eigh(covariance + 1e-3 * np.eye(COEFFICIENTS))
        logarithm: Floats = axes * np.log(variances) @ axes.T
        return logarithm[np.triu_indices(COEFFICIENTS)]
