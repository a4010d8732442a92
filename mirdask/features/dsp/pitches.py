"""The pitch classes of spectral peaks, finely enough to find the tuning afterwards."""

from dataclasses import dataclass

import numpy as np

from mirdask.arrays import Floats
from mirdask.features.analysis import Grid, Spectra

STEPS = 5  # a semitone
_OCTAVE = 12 * STEPS
_LOWEST, _TREBLE, _HIGHEST = 27.5, 52.5, 96  # MIDI notes: 40 Hz, 170 Hz and 2.1 kHz
_FLOOR_HERTZ = 180
_PEAK, _PARTIAL = 0.5, 1.6  # in nepers above the spectrum nearby


@dataclass(frozen=True)
class PeakClasses:
    """The root magnitudes of the peaks, in 60 classes from C for the bass and 60 for the treble.

    Twelve more columns have those peaks of the treble that stand higher than the peaks of noise.
    """

    grid: Grid

    def reduce(self, spectra: Spectra) -> Floats:
        from scipy.ndimage import uniform_filter1d

        spacing = self.grid.sample_rate / self.grid.frame
        magnitude = spectra.magnitude[:, : round(2_300 / spacing)]
        # The floor keeps rounding errors from being peaks.
        levels = np.log(magnitude + 1e-4 * magnitude.max(axis=1, keepdims=True) + 1e-12)
        heights = levels - uniform_filter1d(levels, round(_FLOOR_HERTZ / spacing) | 1, axis=1)
        inner = levels[:, 1:-1]
        peaked = (inner > levels[:, :-2]) & (inner >= levels[:, 2:]) & (heights[:, 1:-1] > _PEAK)
        frames, bins = np.nonzero(peaked)
        below, top, above = (levels[frames, bins + side].astype(np.float64) for side in range(3))
        bins = bins + 1
        hertz = (bins + 0.5 * (below - above) / (below - 2 * top + above)) * spacing
        notes = 69 + 12 * np.log2(hertz / 440)
        weights = np.sqrt(magnitude[frames, bins]) * ((notes > _LOWEST) & (notes < _HIGHEST))
        treble, width = notes > _TREBLE, 2 * _OCTAVE + 12
        steps, beyond = np.divmod(np.nan_to_num(notes) * STEPS, 1)
        clear = treble & (heights[frames, bins] > _PARTIAL)
        result = np.zeros(len(levels) * width)
        for columns, shares in (
            (treble * _OCTAVE + steps.astype(int) % _OCTAVE, 1 - beyond),
            (treble * _OCTAVE + (steps.astype(int) + 1) % _OCTAVE, beyond),
            (2 * _OCTAVE + (steps.astype(int) + 3) // STEPS % 12, clear),
        ):
            result += np.bincount(frames * width + columns, weights * shares, len(result))
        return result.reshape(-1, width)


def _frame_weights(classes: Floats) -> Floats:
    """Factors that bring quiet frames most of the way up to loud ones."""
    totals = classes[:, :-12].sum(axis=1)
    weights: Floats = (totals + 0.01 * totals.mean() + 1e-12) ** -0.7
    return weights


def held_shares(classes: Floats) -> Floats:
    """Each pitch class's share of the treble in clear partials that last two frames, ascending."""
    held = np.minimum(classes[1:, -12:], classes[:-1, -12:]).sum(axis=0, dtype=np.float64)
    shares: Floats = np.sort(held) / (classes[:, _OCTAVE:-12].sum(dtype=np.float64) + 1e-12)
    return shares


def tuning(classes: Floats) -> tuple[float, float]:
    """Semitones from A = 440 Hz, within a half either way, and how well the peaks agree on it."""
    treble = _frame_weights(classes) @ classes[:, _OCTAVE:-12]
    mean = treble @ np.exp(2j * np.pi * np.arange(_OCTAVE) / STEPS) / (treble.sum() + 1e-12)
    return float(np.angle(mean) / (2 * np.pi)), float(abs(mean))


def tuned_chroma(classes: Floats, semitones: float) -> Floats:
    """(frames, bass and treble, 12 from C). Peaks between two notes count for neither."""
    distance = (np.arange(_OCTAVE)[:, None] / STEPS - semitones - np.arange(12) + 6) % 12 - 6
    folding = (np.cos(np.pi * distance) ** 2 * (np.abs(distance) < 0.5)).astype(np.float32)
    registers = [classes[:, first : first + _OCTAVE] @ folding for first in (0, _OCTAVE)]
    chroma: Floats = np.stack(registers, axis=1) * _frame_weights(classes)[:, None, None]
    return chroma
