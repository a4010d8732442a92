"""Static and dynamic MFCCs after McKinney and Breebaart, as Nagathil et al. 2010 use them."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from mirdask.arrays import Bools, Floats
from mirdask.features.analysis import Analysis, Grid
from mirdask.features.dsp.mel import (
    Coefficients,
    MelBands,
    MelPower,
    cepstral_coefficients,
    check_coefficients,
)
from mirdask.features.family import (
    CentralFamily,
    ModulationShift,
    ModulationWindow,
    numbered,
)
from mirdask.features.transforms import POWER_FLOOR, mean_and_std, modulation_spectrum


class MbMfcc(CentralFamily):
    """The mean of each MFCC, and how strongly the MFCC fluctuates at slow, middle and fast rates.

    The family reads the middle `seconds` of the signal, and takes the first `coefficients` MFCCs of
    `mel_bands` bands. Each MFCC gets a modulation power spectrum, from windows of `window` frames
    every `shift`.

    The columns are `mean_i` for MFCC `i`, and then `band0_i`, `band1_i` and so on: the natural
    logarithm of the summed power in each of `bands`. A band is its lowest and highest modulation
    rate in Hz, both included.
    """

    tells_recordings: ClassVar = True

    coefficients: Coefficients = 13
    mel_bands: MelBands = 40
    window: ModulationWindow = 64
    shift: ModulationShift = 32
    bands: tuple[tuple[float, float], ...] = Field(((1, 2), (3, 15), (20, 43)), min_length=1)

    def columns(self, grid: Grid) -> list[str]:
        stems = (f"band{index}" for index in range(len(self.bands)))
        return numbered(self.coefficients, "mean", *stems)

    def check(self, grid: Grid) -> None:
        """Refuse more coefficients than mel bands, and a band that holds no modulation bin."""
        check_coefficients(self.coefficients, self.mel_bands)
        for (low, high), bins in zip(self.bands, self._bins(grid), strict=True):
            if not bins.any():
                raise ValueError(f"no modulation bin lies in {low:g}-{high:g} Hz; widen the band")

    def compute(self, analysis: Analysis) -> Floats:
        """Return the means, and then the log modulation power of one band after another."""
        mel = MelPower(analysis.grid, self.mel_bands)
        mel_power = analysis.central(self.seconds).series(mel, least=self.window)
        mfcc = cepstral_coefficients(mel_power, self.coefficients)
        power = modulation_spectrum(mfcc, self.window, self.shift, power=True)
        levels = np.log(np.maximum(self._bins(analysis.grid) @ power.T, POWER_FLOOR))
        means, _ = mean_and_std(mfcc)
        return np.concatenate([means, levels.ravel()])

    def _bins(self, grid: Grid) -> Bools:
        """Return which modulation bins lie in each band, with the shape (bands, bins)."""
        hertz = np.arange(self.window // 2 + 1) * grid.frame_rate / self.window
        return np.array([(low <= hertz) & (hertz <= high) for low, high in self.bands])
