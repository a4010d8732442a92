"""The tempo: the periods at which onsets repeat, ranked by how like a beat they are."""

from typing import ClassVar

import numpy as np

from mirdask.arrays import Floats
from mirdask.features.analysis import Analysis, Grid, TooShortError
from mirdask.features.dsp.onsets import (
    GRID,
    Periodicity,
    SemitonePower,
    local_maxima,
    onset_curves,
    onset_frames,
    periodicity,
)
from mirdask.features.family import CentralFamily, ExcerptSeconds

LEAST_SECONDS = 4.0
#: The frames in a minute. Divided by a period in frames, this gives beats a minute.
_MINUTE = 60 * GRID.frame_rate
#: The periods that are tried, in frames: from 39 to 262 beats a minute, 0.05% apart.
_PERIODS = _MINUTE / np.geomspace(39, 262, 4000)
_MOST_CANDIDATES = 12
#: Candidates lie more than this many of those periods apart, which is 3%.
_CANDIDATE_REACH = 60
#: A beat repeats after each of these numbers of periods.
_MULTIPLES = (1, 2, 3, 4)
#: At shorter lags, in frames, a curve correlates with itself merely because it is smooth.
_SHORTEST_LAG = 15

# The standard deviation of the onset curve says how sharp the onsets are. These are its values for
# a held sound, for steady noise, and for clearly spoken syllables.
_HELD_SHARPNESS = 0.02
_NOISE_SHARPNESS = 0.05
_SPEECH_SHARPNESS = 0.18

# The weight of each column of `beat_cues`.
# `python -m benchmarks.catalogue` fits them on GTZAN clips.
# fmt: off
WEIGHTS = np.array([
     0.40, -0.19,  0.52,
     1.55,  1.03,  0.70,  1.34,
     0.11,  0.61, -0.63,  1.33,
     0.28,  1.18,  1.40, -0.10,
    -0.74,  1.63,  0.64,  1.64,
])
# fmt: on


def candidate_periods(onsets: Periodicity) -> Floats:
    """Return up to twelve periods in frames, whose first four multiples repeat best, best first."""
    comb = onsets.repetition(np.outer(_PERIODS, _MULTIPLES)).sum(axis=1)
    peaks = local_maxima(comb, _CANDIDATE_REACH)
    best_first = peaks[np.argsort(-comb[peaks], kind="stable")]
    periods: Floats = _PERIODS[best_first[:_MOST_CANDIDATES]]
    return periods


def beat_cues(
    periods: Floats, onsets: Periodicity, changes: Periodicity, sharpness: float
) -> Floats:
    """Return the evidence that tells the beat from its multiples and its divisions.

    `onsets` and `changes` describe the two curves of `onset_curves`, and `sharpness` is the
    standard deviation of the first. The result has the shape (periods, 19), in the order of
    `WEIGHTS`: three cues from the tempo itself, four from the metre of each curve, and then four
    repetitions and four strengths of the onsets at other metrical levels.
    """

    def repeats(curve: Periodicity, *multiples: float) -> Floats:
        """Return how well a curve repeats at these multiples of each period, against its best."""
        best = max(float(curve.correlation[curve.lags >= _SHORTEST_LAG].max()), 0) + 0.05
        shares: Floats = curve.repetition(np.outer(periods, multiples)).mean(axis=1) / best
        return shares

    def metre(curve: Periodicity) -> list[Floats]:
        """Return the cues for the beat, a bar of 3 or 4, a division in 2 or 3, and the rate."""
        bar = np.maximum(repeats(curve, 3), repeats(curve, 4))
        division = np.maximum(repeats(curve, 1 / 2), repeats(curve, 1 / 3, 2 / 3))
        return [repeats(curve, 1), bar, division, curve.strength(periods)]

    octaves = np.log2(_MINUTE / periods / 120)  # from 120 beats a minute
    return np.column_stack(
        [
            octaves,
            octaves**2,
            octaves * np.log(sharpness / 0.2),  # sharp onsets go with quicker beats
            *metre(onsets),
            *metre(changes),
            *(repeats(onsets, multiple) for multiple in (1 / 2, 2, 4)),
            np.maximum(repeats(onsets, 1 / 4), repeats(onsets, 1 / 6)),
            *(onsets.strength(periods / rate) for rate in (1 / 2, 2, 3, 4)),
        ]
    )


def pulse_clarity(periods: Floats, onsets: Periodicity) -> float:
    """Return how well the onsets repeat over one to four of the best period: 1 for a metronome."""
    likeness = onsets.likeness(np.outer(periods, _MULTIPLES)).mean(axis=1)
    return float(np.clip(likeness.max(), 0, 1))


def has_pulse(clarity: float, sharpness: float, seconds: float) -> bool:
    """Return whether the onsets repeat better than the onsets of noise or speech do by chance.

    Onsets that are sharper than noise but softer than speech need only repeat at all, because they
    are mostly music in free time.
    """
    if sharpness < _NOISE_SHARPNESS:
        by_chance = 0.48
    elif sharpness > _SPEECH_SHARPNESS:
        by_chance = 1.0
    else:
        by_chance = 0.0
    # Chance clarity falls with the square root of the length. So does the clarity of a tempo that
    # drifts, and therefore the length counts only up to a minute.
    return bool(clarity * np.sqrt(min(seconds, 60)) > by_chance)


def bare_pulse(periods: Floats, onsets: Periodicity) -> int | None:
    """Return the index of the shortest period that separates equal onsets with nothing between.

    Such a signal, a click track for example, has only one metrical level, so the level that
    listeners prefer in music does not matter. For any other signal the result is None.
    """
    for index in np.argsort(periods):
        once, twice = onsets.likeness(periods[index] * np.array([1, 2]))
        between = onsets.likeness(periods[index] * np.linspace(0.24, 0.76, 80)).max()
        if once > max(0.7, 0.9 * twice) and between < 0.15:
            return int(index)
    return None


class Tempo(CentralFamily):
    """The tempo of the middle `seconds` of a signal, and how clear its pulse is.

    The periods at which the onsets repeat are the candidates, and a softmax over `beat_cues` ranks
    them. The columns are:

    - `bpm`: beats a minute, from 39 to 262.
    - `confidence`: the probability of that tempo among the candidates.
    - `second_bpm`: the next likeliest tempo, which is often half or double.
    - `pulse_clarity`: near 0 for noise, and 1 for a metronome.
    - `onset_rate`: onsets a second.

    The first three are null if the signal has no onsets, or if they repeat no better than by
    chance.
    """

    may_be_null: ClassVar = True
    stand_ins: ClassVar = {"bpm": 110, "confidence": 0, "second_bpm": 110}

    seconds: ExcerptSeconds = 300

    def columns(self, grid: Grid) -> list[str]:
        return ["bpm", "confidence", "second_bpm", "pulse_clarity", "onset_rate"]

    def check(self, grid: Grid) -> None:
        if self.seconds < LEAST_SECONDS:
            raise ValueError(f"a tempo needs {LEAST_SECONDS:g} seconds or more")

    def curves(self, analysis: Analysis) -> tuple[Floats, Floats]:
        """Return the onset curve and the note-change curve of the middle of the signal."""
        if len(analysis.samples) < LEAST_SECONDS * analysis.grid.sample_rate:
            raise TooShortError(LEAST_SECONDS)
        excerpt = analysis.central(self.seconds, GRID.sample_rate)
        return onset_curves(excerpt.series(SemitonePower(GRID)))

    def compute(self, analysis: Analysis) -> Floats:
        """Decide whether the signal has a pulse, and if so rank the candidate tempi."""
        onset_curve, change_curve = self.curves(analysis)
        sharpness = float(onset_curve.std())
        if not np.isfinite(sharpness):
            return np.full(5, np.nan)
        seconds = len(onset_curve) / GRID.frame_rate
        onset_rate = len(onset_frames(onset_curve)) / seconds
        # A held sound beats against the frames in perfect time, which would look like a pulse.
        if sharpness < _HELD_SHARPNESS or not onset_rate:
            return np.array([np.nan, np.nan, np.nan, 0, onset_rate])
        onsets = periodicity(onset_curve)
        periods = candidate_periods(onsets)
        clarity = pulse_clarity(periods, onsets)
        if not has_pulse(clarity, sharpness, seconds):
            return np.array([np.nan, np.nan, np.nan, clarity, onset_rate])
        odds = np.exp(beat_cues(periods, onsets, periodicity(change_curve), sharpness) @ WEIGHTS)
        chances = odds / odds.sum()
        bare_index = bare_pulse(periods, onsets)
        if bare_index is not None:  # which gets more than half of the probability, and so wins
            certainty = max(clarity, 0.6)
            chances *= 1 - certainty
            chances[bare_index] += certainty
        ranked_bpm = _MINUTE / periods[np.argsort(-chances)]
        second_bpm = ranked_bpm[1] if len(ranked_bpm) > 1 else np.nan
        return np.array([ranked_bpm[0], chances.max(), second_bpm, clarity, onset_rate])
