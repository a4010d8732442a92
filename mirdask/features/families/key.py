"""The key: which notes sound, in which register, and which of them sound together."""

from typing import ClassVar

import numpy as np

from mirdask.arrays import Floats
from mirdask.features.analysis import Analysis, Grid, Series
from mirdask.features.dsp.pitches import PeakClasses, held_shares, tuned_chroma, tuning
from mirdask.features.family import Family, Kinds, Values

TONICS = ("C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B")
MODES = ("major", "minor")
_LEAST_FRAMES = 10
_OPENING_FRAMES = 30  # 2.8 s
_LEAST_HELD = 0.001
_CHANCE_AGREEMENT = 0.6  # on a tuning, among gliding pitches, times the root of the frames

# For each mode, one row for each row of `key_cues`, from the tonic upwards.
# `python -m benchmarks.catalogue` fits them on GTZAN clips and on plain cadences.
# fmt: off
PROFILES = np.array([
    [
        [ 0.37, -0.35,  0.60, -0.57,  0.43,  0.02, -1.06,  0.50, -0.18,  0.14, -0.97,  1.07],
        [ 2.59, -1.31, -0.23, -0.63,  1.16,  0.63, -1.37,  0.88, -0.39, -0.62, -1.76,  1.06],
        [-0.64, -0.29,  0.66, -0.12,  0.34,  0.20, -0.03, -1.12, -0.16, -0.52,  1.47,  0.89],
        [ 0.84,  0.32, -0.39, -0.51,  0.04,  1.53,  1.59,  0.39, -0.92,  0.25, -0.83, -0.60],
        [ 2.68,  0.67, -1.10,  0.96, -0.79, -2.01, -0.02,  0.57,  0.37, -1.52, -1.01, -0.34],
    ],
    [
        [ 1.50, -0.55, -0.54, -0.73, -0.24, -0.69, -0.48,  0.83,  0.22,  0.24, -0.12,  0.57],
        [ 2.20, -2.05,  0.25,  1.40,  0.23, -0.25, -0.93,  1.61, -1.04, -1.63, -0.45,  0.67],
        [ 0.85,  0.19,  0.27, -0.92, -0.66,  0.27, -0.11, -0.53, -0.09, -1.22,  0.42,  0.82],
        [-0.83, -0.10,  0.04,  0.15,  0.32,  0.46,  0.76, -0.96, -0.73,  0.49, -0.19, -1.11],
        [ 4.08,  1.06, -1.16,  0.21, -0.56, -1.57,  0.44, -0.34, -0.43, -0.57,  0.02,  0.34],
    ],
])
# fmt: on


def _shape(chroma: Floats) -> Floats:
    """Each row of twelve, less its mean and of length 1."""
    centred = chroma - chroma.mean(axis=-1, keepdims=True)
    shape: Floats = centred / (np.linalg.norm(centred, axis=-1, keepdims=True) + 1e-9)
    return shape


def key_cues(chroma: Floats) -> Floats:
    """(5, 12): the bass, the treble, and the minor third, major third and fifth on each note."""
    from scipy.ndimage import uniform_filter1d

    # Music tends to open on its tonic.
    emphasis = 1 + 3 * np.exp(-np.arange(len(chroma)) / _OPENING_FRAMES)
    registers = _shape(np.sqrt(np.tensordot(emphasis, chroma, 1)))
    chords = _shape(uniform_filter1d(chroma.sum(axis=1), 3, axis=0))
    pairs = [(chords * np.roll(chords, -step, axis=1)).mean(axis=0) for step in (3, 4, 7)]
    return np.vstack([registers, 4 * np.array(pairs)])


def from_each_tonic(cues: Floats) -> Floats:
    """(12 tonics, cues × 12 degrees)."""
    return np.array([np.roll(cues, -tonic, axis=1).ravel() for tonic in range(12)])


def key_chances(cues: Floats, profiles: Floats = PROFILES) -> Floats:
    """The probability of each key: (major and minor, 12 tonics from C)."""
    odds = np.exp(profiles.reshape(2, -1) @ from_each_tonic(cues).T)
    chances: Floats = odds / odds.sum()
    return chances


def camelot(tonic: int, *, minor: bool) -> str:
    """The place on the DJs' circle of fifths, where C major is 8B and A minor 8A."""
    relative_major = tonic + 3 * minor
    return f"{(7 * relative_major + 7) % 12 + 1}{'A' if minor else 'B'}"


class Key(Family):
    """Tonic and mode, as a name and as a Camelot code, and the tuning."""

    may_be_null: ClassVar = True
    stand_ins: ClassVar = {"confidence": 0, "tuning_cents": 0}

    def columns(self, grid: Grid) -> list[str]:
        return ["confidence", "tuning_cents"]

    def other_columns(self, grid: Grid) -> Kinds:
        return {"name": "text", "tonic": "text", "mode": "text", "camelot": "text"}

    def needs(self, grid: Grid) -> list[Series]:
        # About 0.19 s at any rate. At the default one these are the frames of `harmony`.
        frame = 512 * min(32, round(8 * grid.sample_rate / 22_050))
        return [PeakClasses(grid.reframed(frame, frame // 2))]

    def classes(self, analysis: Analysis) -> Floats:
        return analysis.series(self.needs(analysis.grid)[0], least=_LEAST_FRAMES)

    def compute(self, analysis: Analysis) -> Values:
        classes, nothing = self.classes(analysis), (None,) * 4
        semitones, agreement = tuning(classes)
        held, in_tune = held_shares(classes), agreement * np.sqrt(len(classes)) > _CHANCE_AGREEMENT
        if not (in_tune and held.sum() > _LEAST_HELD):
            return Values(np.full(2, np.nan), nothing)
        if held[:-2].sum() < _LEAST_HELD:  # one or two notes have a tuning, but no key
            return Values(np.array([np.nan, 100 * semitones]), nothing)
        chances = key_chances(key_cues(tuned_chroma(classes, semitones)))
        mode, tonic = divmod(int(chances.argmax()), 12)
        names = TONICS[tonic], MODES[mode]
        return Values(
            np.array([chances.max(), 100 * semitones]),
            (" ".join(names), *names, camelot(tonic, minor=bool(mode))),
        )
