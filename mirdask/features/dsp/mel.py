"""Slaney's mel filters and the cepstral coefficients over them."""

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

# The scale is linear up to 1 kHz, which is 15 mel, and logarithmic above.
_KNEE_HZ, _KNEE_MEL, _LOG_STEP = 1000.0, 15.0, np.log(6.4) / 27


@dataclass(frozen=True)
class MelPower:
    """Power in area-normalised triangular filters from 0 Hz to Nyquist."""

    grid: Grid
    bands: int = 40

    def reduce(self, spectra: Spectra) -> Floats:
        return _filters(self.grid, self.bands).apply(spectra.power)


@cache
def _filters(grid: Grid, bands: int) -> FilterBank:
    top = _KNEE_MEL + np.log(grid.sample_rate / 2 / _KNEE_HZ) / _LOG_STEP
    mels = np.linspace(0, top, bands + 2)
    edges = _KNEE_HZ * np.where(
        mels < _KNEE_MEL, mels / _KNEE_MEL, np.exp(_LOG_STEP * (mels - _KNEE_MEL))
    )
    low, peak, high = edges[:-2], edges[1:-1], edges[2:]
    hertz = grid.frequencies()[:, None]
    triangles = np.minimum((hertz - low) / (peak - low), (high - hertz) / (high - peak))
    return FilterBank(np.maximum(triangles, 0) * 2 / (high - low), groups=5)


@cache
def _cosines(bands: int, coefficients: int) -> Floats:
    basis = np.cos(np.pi / bands * np.outer(np.arange(bands) + 0.5, np.arange(coefficients)))
    basis[:, 0] /= np.sqrt(2)
    orthonormal: Floats = (basis * np.sqrt(2 / bands)).astype(np.float32)
    return orthonormal


def cepstral_coefficients(mel_power: Floats, coefficients: int) -> Floats:
    """MFCCs 0 to `coefficients` - 1: the orthonormal DCT-II of the levels in dB."""
    basis = _cosines(mel_power.shape[1], coefficients)
    result = np.empty((len(mel_power), coefficients), np.float32)
    for part in chunks(mel_power):
        result[part] = decibels(mel_power[part]) @ basis
    return result


def check_coefficients(coefficients: int, mel_bands: int) -> None:
    if coefficients > mel_bands:
        raise ValueError(f"{mel_bands} mel bands cannot give {coefficients} coefficients")
