"""Modulation spectral analysis of MFCC, OSC and NASE (Lee, Shih, Yu and Lin 2009)."""

from dataclasses import dataclass
from functools import cache
from typing import ClassVar

import numpy as np

from mirdask.arrays import Floats
from mirdask.features.analysis import Analysis, Grid, Series, Spectra
from mirdask.features.dsp.mel import (
    Coefficients,
    MelBands,
    MelPower,
    cepstral_coefficients,
    check_coefficients,
)
from mirdask.features.dsp.octaves import OCTAVE_EDGES, Octaves
from mirdask.features.family import Family, ModulationShift, ModulationWindow, numbered
from mirdask.features.transforms import decibels, modulation_spectrum


@dataclass(frozen=True)
class Envelope:
    """MPEG-7's normalised spectral envelope: the norm of the band levels, then the unit vector."""

    grid: Grid

    def reduce(self, spectra: Spectra) -> Floats:
        levels = decibels(spectra.power @ _half_octaves(self.grid))
        norm = np.sqrt(np.einsum("ij,ij->i", levels, levels))[:, None]
        return np.hstack([norm, levels / np.maximum(norm, 1e-10)])


@cache
def _half_octaves(grid: Grid) -> Floats:
    """Each bin's share in each band. Low bands are narrower than a bin, so bins are split."""
    inner = 62.5 * 2 ** (np.arange(17) / 2)
    edges = np.concatenate([[-np.inf], inner[inner < grid.sample_rate / 2], [np.inf]])
    width = grid.sample_rate / grid.frame
    below = np.clip((edges - grid.frequencies()[:, None]) / width + 0.5, 0, 1)
    return np.asarray(np.diff(below, axis=1), np.float32)


class Msa(Family):
    """Per series: modulation contrast and valley in octave bands, summarised along both axes."""

    tells_recordings: ClassVar = True
    magnitudes: ClassVar = ("mfcc_", "osc_", "nase_")

    coefficients: Coefficients = 20
    mel_bands: MelBands = 40
    window: ModulationWindow = 512
    shift: ModulationShift = 256

    def columns(self, grid: Grid) -> list[str]:
        widths = {
            "mfcc": self.coefficients,
            "osc": 2 * len(OCTAVE_EDGES),
            "nase": _half_octaves(grid).shape[1] + 1,
        }
        return [
            column
            for series, width in widths.items()
            for matrix in ("contrast", "valley")
            for axis, size in (("row", width), ("band", len(self._band_starts())))
            for column in numbered(
                size, f"{series}_{matrix}_{axis}_mean", f"{series}_{matrix}_{axis}_std"
            )
        ]

    def needs(self, grid: Grid) -> list[Series]:
        return [MelPower(grid, self.mel_bands), Octaves(grid), Envelope(grid)]

    def check(self, grid: Grid) -> None:
        check_coefficients(self.coefficients, self.mel_bands)
        Octaves(grid).check()
        if self.window.bit_count() != 1:
            raise ValueError(f"window ({self.window}) must be a power of two")

    def compute(self, analysis: Analysis) -> Floats:
        mel_power, bands, envelope = (
            analysis.series(series, least=self.window) for series in self.needs(analysis.grid)
        )
        octaves = Octaves(analysis.grid)
        contrast = octaves.contrast(bands)
        return np.concatenate(
            [
                *self._summarise(cepstral_coefficients(mel_power, self.coefficients)),
                *self._summarise(np.hstack([octaves.peak(bands) - contrast, contrast])),
                *self._summarise(envelope),
            ]
        )

    def _band_starts(self) -> list[int]:
        return [0, *(2**power for power in range(1, self.window.bit_length() - 2))]

    def _summarise(self, series: Floats) -> list[Floats]:
        spectrum = modulation_spectrum(series, self.window, self.shift)[:, :-1]
        valley = np.minimum.reduceat(spectrum, self._band_starts(), axis=1)
        contrast = np.maximum.reduceat(spectrum, self._band_starts(), axis=1) - valley
        return [
            statistic
            for matrix in (contrast, valley)
            for axis in (1, 0)
            for statistic in (matrix.mean(axis), matrix.std(axis))
        ]
