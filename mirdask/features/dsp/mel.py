"""Slaney's mel filters, and the mel-frequency cepstral coefficients (MFCCs) over them."""

from dataclasses import dataclass
from functools import cache
from typing import Annotated

import numpy as np
from pydantic import Field

from mirdask.arrays import Floats
from mirdask.features.analysis import Grid, Spectra
from mirdask.features.transforms import FilterBank, chunks, decibels

MelBands = Annotated[int, Field(ge=8, le=128)]
Coefficients = Annotated[int, Field(ge=1, le=128)]

# The mel scale is linear up to 1 kHz, which is 15 mel. Above that, every 27 mel multiply the
# frequency by 6.4.
_KNEE_HZ = 1000.0
_KNEE_MEL = 15.0
_LOG_STEP = np.log(6.4) / 27


@dataclass(frozen=True)
class MelPower:
    """The series of power in mel bands, with the shape (frames, bands).

    The filters are triangles of equal area, spaced evenly in mel from 0 Hz to the Nyquist
    frequency.
    """

    grid: Grid
    bands: int = 40

    def reduce(self, spectra: Spectra) -> Floats:
        return _filters(self.grid, self.bands).apply(spectra.power)


@cache
def _filters(grid: Grid, bands: int) -> FilterBank:
    """Return the triangular filters. Each one reaches from one neighbour's peak to the other's."""
    nyquist_mel = _KNEE_MEL + np.log(grid.sample_rate / 2 / _KNEE_HZ) / _LOG_STEP
    mels = np.linspace(0, nyquist_mel, bands + 2)
    edges = _KNEE_HZ * np.where(
        mels < _KNEE_MEL, mels / _KNEE_MEL, np.exp(_LOG_STEP * (mels - _KNEE_MEL))
    )
    low, peak, high = edges[:-2], edges[1:-1], edges[2:]
    hertz = grid.frequencies()[:, None]
    triangles = np.minimum((hertz - low) / (peak - low), (high - hertz) / (high - peak))
    return FilterBank(np.maximum(triangles, 0) * 2 / (high - low), groups=5)


@cache
def _cosines(bands: int, coefficients: int) -> Floats:
    """Return the basis of the orthonormal DCT-II, with the shape (bands, coefficients)."""
    basis = np.cos(np.pi / bands * np.outer(np.arange(bands) + 0.5, np.arange(coefficients)))
    basis[:, 0] /= np.sqrt(2)
    orthonormal: Floats = (basis * np.sqrt(2 / bands)).astype(np.float32)
    return orthonormal


def cepstral_coefficients(mel_power: Floats, coefficients: int) -> Floats:
    """Return the MFCCs 0 to `coefficients` - 1: the orthonormal DCT-II of the mel levels in dB.

    `mel_power` has the shape (frames, bands), and the result has the shape (frames, coefficients).
    """
    basis = _cosines(mel_power.shape[1], coefficients)
    result = np.empty((len(mel_power), coefficients), np.float32)
    for chunk in chunks(mel_power):
        result[chunk] = decibels(mel_power[chunk]) @ basis
    return result


def check_coefficients(coefficients: int, mel_bands: int) -> None:
    """Raise `ValueError` if more coefficients are asked for than there are mel bands."""
    if coefficients > mel_bands:
        raise ValueError(f"{mel_bands} mel bands cannot give {coefficients} coefficients")
