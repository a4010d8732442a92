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
    """The series of MPEG-7's normalised audio spectrum envelope (NASE).

    Its shape is (frames, 1 + bands). The first value is the norm of the levels of half-octave bands
    in dB, and the rest are those levels divided by the norm.
    """

    grid: Grid

    def reduce(self, spectra: Spectra) -> Floats:
        levels = decibels(spectra.power @ _half_octaves(self.grid))
        norm = np.sqrt(np.einsum("ij,ij->i", levels, levels))[:, None]
        return np.hstack([norm, levels / np.maximum(norm, 1e-10)])


@cache
def _half_octaves(grid: Grid) -> Floats:
    """Return the share of each bin in each band, with the shape (bins, bands).

    The edges run from 62.5 Hz to 16 kHz, as far as the Nyquist frequency allows, with one more band
    at each end. The low bands are narrower than a bin, so a bin is shared among the bands it
    overlaps.
    """
    inner = 62.5 * 2 ** (np.arange(17) / 2)
    edges = np.concatenate([[-np.inf], inner[inner < grid.sample_rate / 2], [np.inf]])
    width = grid.sample_rate / grid.frame
    below = np.clip((edges - grid.frequencies()[:, None]) / width + 0.5, 0, 1)
    return np.asarray(np.diff(below, axis=1), np.float32)


class Msa(Family):
    """How regularly each value of three series fluctuates, at rates an octave apart.

    The series are `mfcc` (the first `coefficients` MFCCs of `mel_bands` bands), `osc` (the valley
    and then the contrast of each octave) and `nase` (see `Envelope`). Each value of a series gets a
    modulation spectrum, from windows of `window` frames every `shift`, which is cut into octave
    bands. A band's valley is its smallest magnitude, and its contrast is the largest less the
    smallest.

    That gives two matrices for each series, with a row for each value and a column for each
    modulation band. The columns are `{mfcc,osc,nase}_{contrast,valley}_{row,band}_{mean,std}_i`,
    which summarise row `i` over the bands, or band `i` over the rows.
    """

    tells_recordings: ClassVar = True
    magnitudes: ClassVar = ("mfcc_", "osc_", "nase_")

    coefficients: Coefficients = 20
    mel_bands: MelBands = 40
    window: ModulationWindow = 512
    shift: ModulationShift = 256

    def columns(self, grid: Grid) -> list[str]:
        """Return the names in the order of `_summarise`, for one series after another."""
        widths = {
            "mfcc": self.coefficients,
            "osc": 2 * len(OCTAVE_EDGES),
            "nase": _half_octaves(grid).shape[1] + 1,
        }
        bands = len(self._band_starts())
        columns = []
        for series, width in widths.items():
            for matrix in (f"{series}_contrast", f"{series}_valley"):
                columns += numbered(width, f"{matrix}_row_mean", f"{matrix}_row_std")
                columns += numbered(bands, f"{matrix}_band_mean", f"{matrix}_band_std")
        return columns

    def needs(self, grid: Grid) -> list[Series]:
        return [MelPower(grid, self.mel_bands), Octaves(grid), Envelope(grid)]

    def check(self, grid: Grid) -> None:
        """Refuse too many coefficients, an empty octave, and a window that is no power of two."""
        check_coefficients(self.coefficients, self.mel_bands)
        Octaves(grid).check()
        if self.window.bit_count() != 1:
            raise ValueError(f"window ({self.window}) must be a power of two")

    def compute(self, analysis: Analysis) -> Floats:
        """Return the statistics of the MFCCs, of the octaves and of the envelope."""
        mel_power, bands, envelope = (
            analysis.series(series, least=self.window) for series in self.needs(analysis.grid)
        )
        octaves = Octaves(analysis.grid)
        contrast = octaves.contrast(bands)
        valley = octaves.peak(bands) - contrast
        return np.concatenate(
            [
                *self._summarise(cepstral_coefficients(mel_power, self.coefficients)),
                *self._summarise(np.hstack([valley, contrast])),
                *self._summarise(envelope),
            ]
        )

    def _band_starts(self) -> list[int]:
        """Return the first bin of each modulation band: 0, 2, 4, 8 and so on, up to window / 4."""
        return [0, *(2**power for power in range(1, self.window.bit_length() - 2))]

    def _summarise(self, series: Floats) -> list[Floats]:
        """Return the statistics by row and by band of the contrasts, and then of the valleys."""
        spectrum = modulation_spectrum(series, self.window, self.shift)[:, :-1]
        valley = np.minimum.reduceat(spectrum, self._band_starts(), axis=1)
        contrast = np.maximum.reduceat(spectrum, self._band_starts(), axis=1) - valley
        statistics = []
        for matrix in (contrast, valley):
            statistics += [matrix.mean(axis=1), matrix.std(axis=1)]
            statistics += [matrix.mean(axis=0), matrix.std(axis=0)]
        return statistics
