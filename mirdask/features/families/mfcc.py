"""Mel-frequency cepstral coefficients (MFCCs)."""

from typing import ClassVar

import numpy as np

from mirdask.arrays import Floats
from mirdask.features.analysis import Analysis, Grid, Series
from mirdask.features.dsp.mel import (
    Coefficients,
    MelBands,
    MelPower,
    cepstral_coefficients,
    check_coefficients,
)
from mirdask.features.family import Family, numbered
from mirdask.features.transforms import mean_and_std


class Mfcc(Family):
    """The overall timbre: the mean and standard deviation of each MFCC over the frames.

    The columns are `{mean,std}_i` for the first `coefficients` MFCCs, in dB. These are the
    orthonormal DCT-II of the levels in `mel_bands` mel bands, as in Lee et al. 2007. librosa gives
    the same MFCCs with `center=False` and `top_db=None`.
    """

    tells_recordings: ClassVar = True

    coefficients: Coefficients = 20
    mel_bands: MelBands = 40

    def columns(self, grid: Grid) -> list[str]:
        return numbered(self.coefficients, "mean", "std")

    def needs(self, grid: Grid) -> list[Series]:
        return [MelPower(grid, self.mel_bands)]

    def check(self, grid: Grid) -> None:
        check_coefficients(self.coefficients, self.mel_bands)

    def compute(self, analysis: Analysis) -> Floats:
        mel_power = analysis.series(MelPower(analysis.grid, self.mel_bands))
        return np.concatenate(mean_and_std(cepstral_coefficients(mel_power, self.coefficients)))
