"""Onset curves, which show where sounds begin, and the periods at which such a curve repeats."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mirdask.arrays import Floats, Ints
from mirdask.features.analysis import Grid, Spectra
from mirdask.features.transforms import POWER_FLOOR, chunks, rfft

#: These frames are long enough to tell notes apart, so a legato change of pitch is an onset too.
GRID = Grid(sample_rate=22_050, frame=2048, hop=256)
#: The frames in one window of `periodicity`: about 9 s, or several bars, over which a tempo holds.
WINDOW = 768
#: The length of a window's transform. Padding keeps the autocorrelation from wrapping around.
_PADDED = 2 * WINDOW
#: The autocorrelation has this many values for each frame of lag.
_OVERSAMPLING = 4
#: The bins of that transform from 0.45 to 13 Hz.
_RHYTHM_BINS = slice(8, 230)

_PITCHED_BANDS = 60  # the bands up to 3 kHz
_ONSET_LAG = 2  # frames, or 23 ms
_CHORD_FRAMES = 16  # 0.19 s
_ONSET_REACH = 4  # frames, or 46 ms
_LEAST_ONSET = 0.17  # more than the onset curve of steady noise reaches


@dataclass(frozen=True)
class SemitonePower:
    """The series of power from 40 Hz to 10 kHz, with the shape (frames, bands).

    A band is a semitone wide, or one bin where that is wider.
    """

    grid: Grid

    def reduce(self, spectra: Spectra) -> Floats:
        """Sum the power between the edges. The sum above the last edge is left out."""
        edges = np.geomspace(40, 10_000, 96) * self.grid.frame / self.grid.sample_rate
        return np.add.reduceat(spectra.power, np.unique(edges.round().astype(int)), axis=1)[:, :-1]


def onset_curves(power: Floats) -> tuple[Floats, Floats]:
    """Return two curves over time, from the (frames, bands) values of `SemitonePower`.

    The onset curve is how much the log power of the bands rises at each frame. The note-change
    curve is slower, and follows how much the pitched bands rise over the length of a chord. Both
    have a few values less than there are frames. Both swing about zero, and the gain changes the
    shape of neither.
    """
    from scipy.ndimage import uniform_filter1d

    mean_power = uniform_filter1d(power.mean(axis=0, dtype=np.float64), 5)
    # Each band's floor follows its own level, so that a quiet instrument counts and hiss does not.
    floor = (0.03 * (mean_power + 1e-4 * mean_power.mean()) + POWER_FLOOR**2).astype(np.float32)
    levels = power + floor
    notes = uniform_filter1d(np.sqrt(np.sqrt(levels[:, :_PITCHED_BANDS])), _CHORD_FRAMES, axis=0)
    np.log(levels, out=levels)
    return _rises(levels, _ONSET_LAG), _rises(notes, _CHORD_FRAMES)


def _rises(levels: Floats, lag: int) -> Floats:
    """Return the bands' mean rise over `lag` frames, smoothed, less its mean over a second."""
    from scipy.ndimage import gaussian_filter1d, uniform_filter1d

    before, after = levels[:-lag], levels[lag:]
    rises = [np.maximum(after[chunk] - before[chunk], 0).mean(axis=1) for chunk in chunks(after)]
    curve = gaussian_filter1d(np.concatenate(rises).astype(np.float64), 1)
    one_second = round(GRID.frame_rate) | 1  # an odd length keeps the filter centred
    swings: Floats = curve - uniform_filter1d(curve, one_second)
    return swings


def local_maxima(values: Floats, reach: int) -> Ints:
    """Return the indices at which a value is the largest within `reach` places either way."""
    from scipy.ndimage import maximum_filter1d

    return np.flatnonzero(values == maximum_filter1d(values, 2 * reach + 1))


def onset_frames(curve: Floats) -> Ints:
    """Return the frames of an onset curve's peaks that stand out and lie at least 46 ms apart."""
    peaks = local_maxima(curve, _ONSET_REACH)
    threshold = max(0.5 * float(curve.std()), _LEAST_ONSET)
    return peaks[curve[peaks] > threshold]


class Periodicity(NamedTuple):
    """How a curve repeats: its autocorrelation and its magnitude spectrum.

    The methods take an array of periods in frames, which need not be whole numbers, and return an
    array of the same shape.
    """

    #: The autocorrelation at each of `lags`, which is 1 at lag 0.
    correlation: Floats
    #: The magnitude spectrum, in which bin `k` has a period of `_PADDED / k` frames.
    spectrum: Floats
    #: The autocorrelation of the window alone, which is what a constant curve would give.
    taper: Floats

    @property
    def lags(self) -> Floats:
        """The lag in frames of each value of `correlation`."""
        return np.arange(len(self.correlation)) / _OVERSAMPLING

    def repetition(self, periods: Floats) -> Floats:
        """Return the autocorrelation, which the window lowers at long periods."""
        return np.interp(periods, self.lags, self.correlation)

    def likeness(self, periods: Floats) -> Floats:
        """Return the autocorrelation without the window's effect: 1 for an exact repeat."""
        taper = np.maximum(np.interp(periods, self.lags, self.taper), 0.1)
        return self.repetition(periods) / taper

    def strength(self, periods: Floats) -> Floats:
        """Return the magnitude at each period, as a share of the largest from 0.45 to 13 Hz."""
        shares = self.spectrum / self.spectrum[_RHYTHM_BINS].max()
        strengths: Floats = np.interp(_PADDED / periods, np.arange(len(shares)), shares)
        return strengths


def periodicity(curve: Floats) -> Periodicity:
    """Measure how a curve repeats, as the mean over windows that overlap by two thirds or more.

    Each window's spectrum is normalised first, so that loud and quiet passages count alike.
    """
    from scipy.ndimage import maximum_filter1d

    size = min(WINDOW, len(curve))
    last_start = len(curve) - size
    starts = np.linspace(0, last_start, math.ceil(3 * last_start / size) + 1)
    window = np.sqrt(np.hanning(size))
    rows = sliding_window_view(curve, size)[starts.astype(int)] * window
    power = np.abs(rfft(np.pad(rows, ((0, 0), (0, _PADDED - size))))) ** 2
    totals = power.sum(axis=1, keepdims=True)
    normalised = power / (totals + 0.01 * totals.mean() + POWER_FLOOR**2)
    mean_power = normalised.mean(axis=0) + POWER_FLOOR**2
    return Periodicity(
        correlation=_autocorrelation(mean_power),
        spectrum=maximum_filter1d(np.sqrt(mean_power), 3),
        taper=_autocorrelation(np.abs(np.fft.rfft(window, _PADDED)) ** 2),
    )


def _autocorrelation(power: Floats) -> Floats:
    """Turn a power spectrum into an oversampled autocorrelation that starts at 1."""
    values = np.fft.irfft(power, _PADDED * _OVERSAMPLING)[: WINDOW * _OVERSAMPLING]
    scaled: Floats = values / values[0]
    return scaled
