"""Cepstral modulation music features (Nagathil et al. 2010, section 4.2)."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from mirdask.arrays import Floats
from mirdask.features.analysis import Analysis, Grid
from mirdask.features.dsp.cepstra import CepstralFamily
from mirdask.features.family import numbered

#: Each range is its first and its last index, both included.
Ranges = tuple[tuple[int, int], ...]


class Cmm(CepstralFamily):
    """The shape of the cepstral modulation spectrum, which shows how fast the timbre changes.

    The spectrum has a row for each quefrency q and a column for each modulation bin v. Low
    quefrencies describe the spectral envelope, and high ones its fine structure. The columns are:

    - `rolloff_i`: how the spectrum falls with v, in range `i` of `cepstral_ranges` (equation 7).
    - `strength_i`: the mean of a region, for each of `cepstral_ranges` and within that for each of
      `modulation_ranges` (equation 8).
    - `rhythm_{regularity,strength}_i`: the bin and the height of the peak at q = 0 in range `i` of
      `rhythm_ranges`. The later peaks are divided by the first (equations 9 to 12).
    - `deviation_{mean,var}`: how far v times the spectrum lies from a straight line, for the
      quefrencies in `deviation_range` (equation 13).

    `CepstralFamily` explains the other settings.
    """

    magnitudes: ClassVar = ("strength_", "deviation_", "rhythm_strength_")

    cepstral_ranges: Ranges = Field(((1, 30), (31, 130), (131, 256)), min_length=1)
    modulation_ranges: Ranges = Field(((2, 86), (87, 171), (172, 256)), min_length=1)
    rhythm_ranges: Ranges = Field(((5, 22), (11, 44), (22, 87), (44, 175)), min_length=1)
    deviation_range: tuple[int, int] = (1, 150)

    def columns(self, grid: Grid) -> list[str]:
        """Return the names of the values, in the order in which `compute` gives them."""
        return [
            *numbered(len(self.cepstral_ranges), "rolloff"),
            *numbered(len(self.cepstral_ranges) * len(self.modulation_ranges), "strength"),
            *numbered(len(self.rhythm_ranges), "rhythm_regularity", "rhythm_strength"),
            "deviation_mean",
            "deviation_var",
        ]

    def check(self, grid: Grid) -> None:
        """Refuse an excerpt that fills no window, and a range that lies outside the spectrum."""
        super().check(grid)
        for name, ranges, highest in (
            ("cepstral_ranges", self.cepstral_ranges, self.frame // 2),
            ("deviation_range", (self.deviation_range,), self.frame // 2),
            ("modulation_ranges", self.modulation_ranges, self.window // 2),
            ("rhythm_ranges", self.rhythm_ranges, self.window // 2),
        ):
            if not all(1 <= first <= last <= highest for first, last in ranges):
                raise ValueError(f"{name} must rise and lie within 1 to {highest}")

    def compute(self, analysis: Analysis) -> Floats:
        """Return the roll-offs, the strengths, the rhythm values and the deviation."""
        spectrum = self.spectrum(analysis)
        v = np.arange(spectrum.shape[1])  # the modulation bins, as the paper names them
        curves = [spectrum[first : last + 1].mean(axis=0) for first, last in self.cepstral_ranges]
        rolloff = [(self.window + 1 - 3 * v) @ (v * curve) for curve in curves]
        strength = [
            curve[first : last + 1].mean()
            for curve in curves
            for first, last in self.modulation_ranges
        ]
        first, last = self.deviation_range
        linearised = v * spectrum[first : last + 1].mean(axis=0)
        deviation = np.abs(_detrended(linearised))
        rhythm = self._rhythm(spectrum[0])  # quefrency 0 is the mean log power of a frame
        return np.concatenate([rolloff, strength, rhythm, [deviation.mean(), deviation.var()]])

    def _rhythm(self, energy: Floats) -> Floats:
        """Return the bin of the peak in each rhythm range, and then the height of each peak.

        The first peak is the fundamental. The bins and heights of the others are relative to it.
        """
        bins = [first + energy[first : last + 1].argmax() for first, last in self.rhythm_ranges]
        peaks = np.array([bins, energy[bins]])
        peaks[:, 1:] /= np.maximum(peaks[:, :1], 1e-10)
        return peaks.ravel()


def _detrended(curve: Floats) -> Floats:
    """Return a curve less the straight line that fits it best."""
    position = np.arange(len(curve)) - (len(curve) - 1) / 2
    residual: Floats = curve - curve.mean() - position * (position @ curve) / (position @ position)
    return residual
