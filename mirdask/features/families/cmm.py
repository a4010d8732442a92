"""Cepstral modulation music features (Nagathil et al. 2010, section 4.2)."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from mirdask.arrays import Floats
from mirdask.features.analysis import Analysis, Grid
from mirdask.features.dsp.cepstra import CepstralFamily
from mirdask.features.family import numbered

#: First and last index, both included.
Ranges = tuple[tuple[int, int], ...]


class Cmm(CepstralFamily):
    """Roll-off, strength, rhythm and deviation of the cepstral modulation spectrum."""

    magnitudes: ClassVar = ("strength_", "deviation_", "rhythm_strength_")

    cepstral_ranges: Ranges = Field(((1, 30), (31, 130), (131, 256)), min_length=1)
    modulation_ranges: Ranges = Field(((2, 86), (87, 171), (172, 256)), min_length=1)
    rhythm_ranges: Ranges = Field(((5, 22), (11, 44), (22, 87), (44, 175)), min_length=1)
    deviation_range: tuple[int, int] = (1, 150)

    def columns(self, grid: Grid) -> list[str]:
        return [
            *numbered(len(self.cepstral_ranges), "rolloff"),
            *numbered(len(self.cepstral_ranges) * len(self.modulation_ranges), "strength"),
            *numbered(len(self.rhythm_ranges), "rhythm_regularity", "rhythm_strength"),
            "deviation_mean",
            "deviation_var",
        ]

    def check(self, grid: Grid) -> None:
        super().check(grid)
        for name, ranges, top in (
            ("cepstral_ranges", self.cepstral_ranges, self.frame // 2),
            ("deviation_range", (self.deviation_range,), self.frame // 2),
            ("modulation_ranges", self.modulation_ranges, self.window // 2),
            ("rhythm_ranges", self.rhythm_ranges, self.window // 2),
        ):
            if not all(1 <= first <= last <= top for first, last in ranges):
                raise ValueError(f"{name} must rise and lie within 1 to {top}")

    def compute(self, analysis: Analysis) -> Floats:
        spectrum = self.spectrum(analysis)
        v = np.arange(spectrum.shape[1])
        curves = [spectrum[first : last + 1].mean(axis=0) for first, last in self.cepstral_ranges]
        rolloff = [(self.window + 1 - 3 * v) @ (v * curve) for curve in curves]
        strength = [
            curve[first : last + 1].mean()
            for curve in curves
            for first, last in self.modulation_ranges
        ]
        first, last = self.deviation_range
        linearised = v * spectrum[first : last + 1].mean(axis=0)
        deviation = np.abs(_less_its_line(linearised))
        rhythm = self._rhythm(spectrum[0])
        return np.concatenate([rolloff, strength, rhythm, [deviation.mean(), deviation.var()]])

    def _rhythm(self, energy: Floats) -> Floats:
        """The fundamental peak's bin and height, and the other peaks' relative to it."""
        bins = [first + energy[first : last + 1].argmax() for first, last in self.rhythm_ranges]
        peaks = np.array([bins, energy[bins]])
        peaks[:, 1:] /= np.maximum(peaks[:, :1], 1e-10)
        return peaks.ravel()


def _less_its_line(curve: Floats) -> Floats:
    position = np.arange(len(curve)) - (len(curve) - 1) / 2
    residual: Floats = curve - curve.mean() - position * (position @ curve) / (position @ position)
    return residual
