"""Where sounds begin, and how that repeats."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mirdask.arrays import Floats, Ints
from mirdask.features.analysis import Grid, Spectra
from mirdask.features.transforms import POWER_FLOOR, chunks, rfft

#: Frames long enough to tell notes apart, so that a legato change of pitch is an onset too.
GRID = Grid(sample_rate=22_050, frame=2048, hop=256)
WINDOW = 768  # frames, about 9 s: several bars, over which a tempo holds
_PADDED, _OVERSAMPLING = 2 * WINDOW, 4
_PITCHED_BANDS, _CHORD_FRAMES = 60, 16  # up to 3 kHz, and 0.19 s
_LEAST_ONSET = 0.17  # above what steady noise reaches


@dataclass(frozen=True)
class SemitonePower:
    """Power from 40 Hz to 10 kHz in bands of a semitone, or of one bin where that is wider."""

    grid: Grid

    def reduce(self, spectra: Spectra) -> Floats:
        bins = np.geomspace(40, 10_000, 96) * self.grid.frame / self.grid.sample_rate
        return np.add.reduceat(spectra.power, np.unique(bins.round().astype(int)), axis=1)[:, :-1]


def onset_curves(power: Floats) -> tuple[Floats, Floats]:
    """How much the bands rise at each frame, and how much the notes change more slowly.

    Takes (frames, bands). Both curves swing about zero, and neither depends on the gain.
    """
    from scipy.ndimage import uniform_filter1d

    usual = uniform_filter1d(power.mean(axis=0, dtype=np.float64), 5)
    # Each band's floor follows its own level, so that a quiet instrument counts and hiss does not.
    floor = (0.03 * (usual + 1e-4 * usual.mean()) + POWER_FLOOR**2).astype(np.float32)
    levels = power + floor
    notes = uniform_filter1d(np.sqrt(np.sqrt(levels[:, :_PITCHED_BANDS])), _CHORD_FRAMES, axis=0)
    return _rises(np.log(levels, out=levels), 2), _rises(notes, _CHORD_FRAMES)


def _rises(levels: Floats, lag: int) -> Floats:
    from scipy.ndimage import gaussian_filter1d, uniform_filter1d

    before, after = levels[:-lag], levels[lag:]
    parts = [np.maximum(after[part] - before[part], 0).mean(axis=1) for part in chunks(after)]
    curve = gaussian_filter1d(np.concatenate(parts).astype(np.float64), 1)
    swings: Floats = curve - uniform_filter1d(curve, round(GRID.frame_rate) | 1)
    return swings


def local_maxima(values: Floats, reach: int) -> Ints:
    """Where a value is the largest within `reach` places either way."""
    from scipy.ndimage import maximum_filter1d

    return np.flatnonzero(values == maximum_filter1d(values, 2 * reach + 1))


def onset_frames(curve: Floats) -> Ints:
    """The peaks of an onset curve that stand out and lie at least 46 ms apart."""
    peaks = local_maxima(curve, 4)
    return peaks[curve[peaks] > max(0.5 * curve.std(), _LEAST_ONSET)]


class Periodicity(NamedTuple):
    """A curve's autocorrelation and magnitude spectrum, both read at periods in frames."""

    correlation: Floats
    spectrum: Floats
    #: What the window alone leaves of the correlation at each lag.
    taper: Floats

    @property
    def lags(self) -> Floats:
        return np.arange(len(self.correlation)) / _OVERSAMPLING

    def repetition(self, periods: Floats) -> Floats:
        """The autocorrelation, which the window lowers at long lags."""
        return np.interp(periods, self.lags, self.correlation)

    def likeness(self, periods: Floats) -> Floats:
        """The autocorrelation without the window's part: 1 for an exact repeat."""
        taper = np.maximum(np.interp(periods, self.lags, self.taper), 0.1)
        return self.repetition(periods) / taper

    def strength(self, periods: Floats) -> Floats:
        """The magnitude at one cycle a period, as a share of the largest from 0.45 to 13 Hz."""
        shares = self.spectrum / self.spectrum[8:230].max()
        found: Floats = np.interp(_PADDED / periods, np.arange(len(shares)), shares)
        return found


def periodicity(curve: Floats) -> Periodicity:
    """The mean over overlapping windows, in which loud and quiet passages count alike."""
    from scipy.ndimage import maximum_filter1d

    size = min(WINDOW, len(curve))
    starts = np.linspace(0, len(curve) - size, -(-3 * (len(curve) - size) // size) + 1)
    window = np.sqrt(np.hanning(size))
    rows = sliding_window_view(curve, size)[starts.astype(int)] * window
    power = np.abs(rfft(np.pad(rows, ((0, 0), (0, _PADDED - size))))) ** 2
    totals = power.sum(axis=1, keepdims=True)
    mean = (power / (totals + 0.01 * totals.mean() + POWER_FLOOR**2)).mean(axis=0) + POWER_FLOOR**2
    return Periodicity(
        _autocorrelation(mean),
        maximum_filter1d(np.sqrt(mean), 3),
        _autocorrelation(np.abs(np.fft.rfft(window, _PADDED)) ** 2),
    )


def _autocorrelation(power: Floats) -> Floats:
    values = np.fft.irfft(power, _PADDED * _OVERSAMPLING)[: WINDOW * _OVERSAMPLING]
    scaled: Floats = values / values[0]
    return scaled
