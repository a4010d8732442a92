"""The features of the fado classifier in Raposo et al. 2015, section III."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from mirdask.arrays import Floats
from mirdask.features.analysis import Analysis, FrameSize, Grid, HopSize, Series, Spectra
from mirdask.features.dsp.mel import (
    Coefficients,
    MelBands,
    MelPower,
    cepstral_coefficients,
    check_coefficients,
)
from mirdask.features.family import Family, numbered
from mirdask.features.transforms import chunks, mean_and_std

_RHYTHM_VALUES = (
    "maxamp",
    "minamp",
    "above_80",
    "above_15",
    "above_max",
    "below_min",
    "peak_distance_mean",
    "peak_distance_std",
    "peak_distance_max",
)


@dataclass(frozen=True)
class BandMagnitudes:
    """The series of the magnitudes of all bins from `low` to `high` Hz, both included."""

    grid: Grid
    low: float
    high: float

    def bins(self) -> slice:
        hertz = self.grid.frequencies()
        return slice(hertz.searchsorted(self.low), hertz.searchsorted(self.high, side="right"))

    def reduce(self, spectra: Spectra) -> Floats:
        return spectra.magnitude[:, self.bins()]


class Fado(Family):
    """The timbre, the level, and the rhythm of the bass and of the treble.

    The paper uses these values to tell fado, a Portuguese genre, from other music. The columns are:

    - `mfcc_i`: the mean of each of the first `coefficients` MFCCs of `mel_bands` bands.
    - `rms`: the root mean square of the samples, where 1 is full scale.
    - `low_...` and `high_...`: the nine `rhythm_values` of `low_band` and of `high_band`. These
      bands are in Hz, and are read from frames of `frame` samples every `hop`.
    """

    tells_recordings: ClassVar = True

    coefficients: Coefficients = 13
    mel_bands: MelBands = 40
    frame: FrameSize = 2048
    hop: HopSize = 512
    low_band: tuple[float, float] = (20.0, 100.0)
    high_band: tuple[float, float] = (8_000.0, 11_025.0)

    def columns(self, grid: Grid) -> list[str]:
        rhythm = [f"{band}_{value}" for band in ("low", "high") for value in _RHYTHM_VALUES]
        return [*numbered(self.coefficients, "mfcc"), "rms", *rhythm]

    def needs(self, grid: Grid) -> list[Series]:
        return [MelPower(grid, self.mel_bands), *self._bands(grid)]

    def check(self, grid: Grid) -> None:
        """Refuse more coefficients than mel bands, and a band that holds no bin."""
        check_coefficients(self.coefficients, self.mel_bands)
        for band in self._bands(grid):
            if band.bins().stop <= band.bins().start:
                raise ValueError(f"no bin lies in {band.low:g}-{band.high:g} Hz; widen the band")

    def compute(self, analysis: Analysis) -> Floats:
        """Return the mean MFCCs, the level, and the rhythm values of the two bands."""
        bands = self._bands(analysis.grid)
        rhythm = [rhythm_values(analysis.series(band), band.grid.frame_rate) for band in bands]
        mel_power = analysis.series(MelPower(analysis.grid, self.mel_bands))
        means, _ = mean_and_std(cepstral_coefficients(mel_power, self.coefficients))
        return np.concatenate([means, [_root_mean_square(analysis)], *rhythm])

    def _bands(self, grid: Grid) -> list[BandMagnitudes]:
        band_grid = grid.reframed(self.frame, self.hop)
        return [BandMagnitudes(band_grid, *band) for band in (self.low_band, self.high_band)]


def _root_mean_square(analysis: Analysis) -> float:
    """Return the RMS of the samples, which are summed in float64 a block at a time."""
    samples = analysis.samples
    step = analysis.block_samples
    blocks = (samples[at : at + step].astype(np.float64) for at in range(0, len(samples), step))
    return float(np.sqrt(sum(block @ block for block in blocks) / len(samples)))


def rhythm_values(cells: Floats, frame_rate: float) -> Floats:
    """Return the nine rhythm values of a band's magnitudes, which have the shape (frames, bins).

    The band's curve is its mean magnitude in each frame. The values are:

    - The largest and the smallest value of the curve.
    - The shares of the cells that lie above 80%, 15% and 100% of the largest, and below the
      smallest.
    - The mean, standard deviation and maximum of the seconds between the curve's peaks. A peak is a
      local maximum above the curve's mean. With fewer than two peaks, all three are 0.
    """
    curve = cells.mean(axis=1)
    top, bottom = curve.max(), curve.min()
    counts = np.zeros(4)
    for chunk in chunks(cells):
        block = cells[chunk]
        tests = (block > 0.8 * top, block > 0.15 * top, block > top, block < bottom)
        counts += [np.count_nonzero(test) for test in tests]
    inner = curve[1:-1]
    peaks = np.flatnonzero((inner > curve[:-2]) & (inner > curve[2:]) & (inner > curve.mean()))
    distances = np.diff(peaks) / frame_rate if len(peaks) > 1 else np.zeros(1)
    spacing = [distances.mean(), distances.std(), distances.max()]
    return np.concatenate([[top, bottom], counts / cells.size, spacing])
