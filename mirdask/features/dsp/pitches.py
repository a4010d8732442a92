"""The pitch classes of spectral peaks, at a resolution fine enough to find the tuning from."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mirdask.arrays import Floats, Ints
from mirdask.features.analysis import Grid, Spectra

#: A semitone is divided into this many fine pitch classes.
STEPS = 5
_OCTAVE = 12 * STEPS

# The three groups of columns in the values of `PeakClasses`.
_BASS_COLUMNS = slice(0, _OCTAVE)
_TREBLE_COLUMNS = slice(_OCTAVE, 2 * _OCTAVE)
_PARTIAL_COLUMNS = slice(2 * _OCTAVE, 2 * _OCTAVE + 12)
_WIDTH = _PARTIAL_COLUMNS.stop

# The limits of the bass and the treble, as MIDI notes.
_LOWEST_NOTE = 27.5  # 40 Hz
_TREBLE_NOTE = 52.5  # 170 Hz
_HIGHEST_NOTE = 96  # 2.1 kHz
#: Peaks are looked for up to a little above the highest note.
_SEARCHED_HERTZ = 2_300

#: A bin's height is its level above the mean level of the bins around it, which span this many Hz.
_NEIGHBOURHOOD_HERTZ = 180
#: The least height of a peak in nepers, and of a clear partial, which noise does not reach.
_PEAK_HEIGHT = 0.5
_PARTIAL_HEIGHT = 1.6


@dataclass(frozen=True)
class PeakClasses:
    """The series of spectral peaks by pitch class, with the shape (frames, 132).

    Each peak counts with the square root of its magnitude. The first 60 columns are the fine pitch
    classes of the bass, from C, and the next 60 are those of the treble. A peak is shared between
    the two classes nearest to it. The last 12 columns hold only the clear partials of the treble,
    by semitone.
    """

    grid: Grid

    def reduce(self, spectra: Spectra) -> Floats:
        """Find the peaks of each frame of a block, and add them to their pitch classes."""
        bin_hertz = self.grid.sample_rate / self.grid.frame
        magnitude = spectra.magnitude[:, : round(_SEARCHED_HERTZ / bin_hertz)]
        peaks = _find_peaks(magnitude, bin_hertz)
        is_in_range = (peaks.notes > _LOWEST_NOTE) & (peaks.notes < _HIGHEST_NOTE)
        weights = np.sqrt(peaks.magnitudes) * is_in_range
        is_treble = peaks.notes > _TREBLE_NOTE
        is_partial = is_treble & (peaks.heights > _PARTIAL_HEIGHT)
        whole_steps, fractions = np.divmod(np.nan_to_num(peaks.notes) * STEPS, 1)
        steps = whole_steps.astype(int)
        first_column = np.where(is_treble, _TREBLE_COLUMNS.start, _BASS_COLUMNS.start)
        nearest_semitone = (steps + 3) // STEPS % 12
        result = np.zeros(len(magnitude) * _WIDTH)
        for columns, shares in (
            (first_column + steps % _OCTAVE, 1 - fractions),
            (first_column + (steps + 1) % _OCTAVE, fractions),
            (_PARTIAL_COLUMNS.start + nearest_semitone, is_partial),
        ):
            result += np.bincount(peaks.frames * _WIDTH + columns, weights * shares, len(result))
        return result.reshape(-1, _WIDTH)


class _Peaks(NamedTuple):
    """The spectral peaks of a block of frames. Each array has one value for each peak."""

    frames: Ints
    #: MIDI note numbers, with fractions.
    notes: Floats
    magnitudes: Floats
    #: In nepers above the spectrum nearby.
    heights: Floats


def _find_peaks(magnitude: Floats, bin_hertz: float) -> _Peaks:
    """Return the local maxima that stand out in magnitude spectra of the shape (frames, bins)."""
    from scipy.ndimage import uniform_filter1d

    # The floor keeps rounding errors from being peaks.
    levels = np.log(magnitude + 1e-4 * magnitude.max(axis=1, keepdims=True) + 1e-12)
    neighbourhood = round(_NEIGHBOURHOOD_HERTZ / bin_hertz) | 1  # an odd number of bins
    heights = levels - uniform_filter1d(levels, neighbourhood, axis=1)
    inner = levels[:, 1:-1]
    is_maximum = (inner > levels[:, :-2]) & (inner >= levels[:, 2:])
    frames, inner_bins = np.nonzero(is_maximum & (heights[:, 1:-1] > _PEAK_HEIGHT))
    bins = inner_bins + 1
    # A parabola through a peak's level and its neighbours' places the peak between the bins.
    below, top, above = (levels[frames, bins + side].astype(np.float64) for side in (-1, 0, 1))
    hertz = (bins + 0.5 * (below - above) / (below - 2 * top + above)) * bin_hertz
    notes = 69 + 12 * np.log2(hertz / 440)
    return _Peaks(frames, notes, magnitude[frames, bins], heights[frames, bins])


def _frame_weights(classes: Floats) -> Floats:
    """Return a factor for each frame, which brings quiet frames most of the way up to loud ones."""
    totals = classes[:, : _TREBLE_COLUMNS.stop].sum(axis=1)
    weights: Floats = (totals + 0.01 * totals.mean() + 1e-12) ** -0.7
    return weights


def held_shares(classes: Floats) -> Floats:
    """Return how much of the treble each pitch class holds in clear partials that last two frames.

    `classes` are the values of `PeakClasses`. The twelve shares are sorted, smallest first.
    """
    partials = classes[:, _PARTIAL_COLUMNS]
    held = np.minimum(partials[1:], partials[:-1]).sum(axis=0, dtype=np.float64)
    shares: Floats = np.sort(held) / (classes[:, _TREBLE_COLUMNS].sum(dtype=np.float64) + 1e-12)
    return shares


def tuning(classes: Floats) -> tuple[float, float]:
    """Return the tuning of the values of `PeakClasses`, and how well the peaks agree on it.

    The tuning is in semitones from A = 440 Hz, between -0.5 and 0.5. It is the circular mean of
    where the treble's peaks lie between two semitones. The agreement is the length of that mean,
    from 0 to 1.
    """
    treble = _frame_weights(classes) @ classes[:, _TREBLE_COLUMNS]
    mean = treble @ np.exp(2j * np.pi * np.arange(_OCTAVE) / STEPS) / (treble.sum() + 1e-12)
    return float(np.angle(mean) / (2 * np.pi)), float(abs(mean))


def tuned_chroma(classes: Floats, semitones: float) -> Floats:
    """Fold the values of `PeakClasses` into twelve pitch classes, at the tuning `semitones`.

    The result has the shape (frames, 2, 12): the bass and the treble, each from C. A peak counts
    less the further it is from a note, and not at all midway between two.
    """
    distance = (np.arange(_OCTAVE)[:, None] / STEPS - semitones - np.arange(12) + 6) % 12 - 6
    folding = (np.cos(np.pi * distance) ** 2 * (np.abs(distance) < 0.5)).astype(np.float32)
    registers = [classes[:, columns] @ folding for columns in (_BASS_COLUMNS, _TREBLE_COLUMNS)]
    chroma: Floats = np.stack(registers, axis=1) * _frame_weights(classes)[:, None, None]
    return chroma
