"""Estimating the key, from which notes sound, in which register, and which sound together."""

from typing import ClassVar

import numpy as np

from mirdask.arrays import Floats
from mirdask.features.analysis import Analysis, Grid, Series
from mirdask.features.dsp.pitches import PeakClasses, held_shares, tuned_chroma, tuning
from mirdask.features.family import Family, Kinds, Values

TONICS = ("C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B")
MODES = ("major", "minor")
_LEAST_FRAMES = 10
#: The extra weight of the opening decays over this many frames, which is 2.8 s.
_OPENING_FRAMES = 30
#: A signal has pitches if held partials make up more than this share of its treble.
_LEAST_HELD_SHARE = 0.001
#: How well gliding pitches agree on a tuning by chance, times the square root of the frames.
_CHANCE_AGREEMENT = 0.6
#: A minor third, a major third and a fifth, in semitones.
_INTERVALS = (3, 4, 7)

# The weights of the cues, with the shape (modes, rows of `key_cues`, 12 semitones from the tonic).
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


def _normalised(chroma: Floats) -> Floats:
    """Return each row of twelve values less its mean, and scaled to a length of 1."""
    centred = chroma - chroma.mean(axis=-1, keepdims=True)
    normalised: Floats = centred / (np.linalg.norm(centred, axis=-1, keepdims=True) + 1e-9)
    return normalised


def key_cues(chroma: Floats) -> Floats:
    """Return the evidence for a key, from chroma of the shape (frames, 2 registers, 12).

    The result has the shape (5, 12), with the pitch classes from C. Its rows are how much each note
    sounds in the bass and in the treble, and then how much it sounds together with the minor third,
    the major third and the fifth above it.
    """
    from scipy.ndimage import uniform_filter1d

    # Music tends to open on its tonic.
    emphasis = 1 + 3 * np.exp(-np.arange(len(chroma)) / _OPENING_FRAMES)
    registers = _normalised(np.sqrt(np.tensordot(emphasis, chroma, 1)))
    chords = _normalised(uniform_filter1d(chroma.sum(axis=1), 3, axis=0))
    pairs = [(chords * np.roll(chords, -step, axis=1)).mean(axis=0) for step in _INTERVALS]
    return np.vstack([registers, 4 * np.array(pairs)])


def from_each_tonic(cues: Floats) -> Floats:
    """Return the cues as seen from each tonic, flattened, with the shape (12, rows * 12)."""
    return np.array([np.roll(cues, -tonic, axis=1).ravel() for tonic in range(12)])


def key_chances(cues: Floats, profiles: Floats = PROFILES) -> Floats:
    """Return the probability of each key by a softmax, with the shape (2 modes, 12 tonics)."""
    odds = np.exp(profiles.reshape(2, -1) @ from_each_tonic(cues).T)
    chances: Floats = odds / odds.sum()
    return chances


def camelot(tonic: int, *, minor: bool) -> str:
    """Return a key's Camelot code, which is its place on the circle of fifths that DJs use.

    `tonic` is in semitones from C. C major is 8B, and its relative key, A minor, is 8A.
    """
    relative_major = tonic + 3 if minor else tonic
    return f"{(7 * relative_major + 7) % 12 + 1}{'A' if minor else 'B'}"


class Key(Family):
    """The key and the tuning of a signal. The family has no settings.

    The columns are:

    - `confidence`: the probability of the chosen key among the 24.
    - `tuning_cents`: the tuning in cents from A = 440 Hz, between -50 and 50.
    - `name`, `tonic`, `mode` and `camelot`, as text: for example "F# minor", "F#", "minor" and
      "11A".

    All are null unless held partials agree on a tuning, which they do not in noise or drums. One or
    two pitch classes have a tuning, but no key.
    """

    may_be_null: ClassVar = True
    stand_ins: ClassVar = {"confidence": 0, "tuning_cents": 0}

    def columns(self, grid: Grid) -> list[str]:
        return ["confidence", "tuning_cents"]

    def other_columns(self, grid: Grid) -> Kinds:
        return {"name": "text", "tonic": "text", "mode": "text", "camelot": "text"}

    def needs(self, grid: Grid) -> list[Series]:
        # A frame lasts about 0.19 s at any rate. At the default rate, `harmony` has the same
        # frames.
        frame = 512 * min(32, round(8 * grid.sample_rate / 22_050))
        return [PeakClasses(grid.reframed(frame, frame // 2))]

    def classes(self, analysis: Analysis) -> Floats:
        """Return the values of `PeakClasses` for the whole signal."""
        return analysis.series(self.needs(analysis.grid)[0], least=_LEAST_FRAMES)

    def compute(self, analysis: Analysis) -> Values:
        """Find the tuning, decide whether there is a key, and choose the likeliest one."""
        classes = self.classes(analysis)
        no_key = (None, None, None, None)
        semitones, agreement = tuning(classes)
        cents = 100 * semitones
        held = held_shares(classes)
        is_in_tune = agreement * np.sqrt(len(classes)) > _CHANCE_AGREEMENT
        if not (is_in_tune and held.sum() > _LEAST_HELD_SHARE):
            return Values(np.full(2, np.nan), no_key)
        beyond_two_notes = held[:-2].sum()  # the two strongest pitch classes come last
        if beyond_two_notes < _LEAST_HELD_SHARE:
            return Values(np.array([np.nan, cents]), no_key)
        chances = key_chances(key_cues(tuned_chroma(classes, semitones)))
        mode_index, tonic_index = divmod(int(chances.argmax()), 12)
        tonic, mode = TONICS[tonic_index], MODES[mode_index]
        code = camelot(tonic_index, minor=mode == "minor")
        return Values(np.array([chances.max(), cents]), (f"{tonic} {mode}", tonic, mode, code))
