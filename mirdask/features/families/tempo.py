"""Beats a minute: the periods at which onsets repeat, ranked by how much like a beat each is."""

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
_MINUTE = 60 * GRID.frame_rate
_PERIODS = _MINUTE / np.geomspace(39, 262, 4000)  # in frames, 0.05% apart
_CANDIDATES, _CANDIDATE_REACH = 12, 60  # 3% apart or more
# Deviations of the onset curve: that of a held sound, of steady noise, and of clear syllables.
_HELD, _STEADY, _SHARP = 0.02, 0.05, 0.18

# One for each column of `beat_cues`. `python -m benchmarks.catalogue` fits them on GTZAN clips.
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
    """The periods, in frames, whose first four multiples repeat best."""
    comb = onsets.repetition(np.outer(_PERIODS, (1, 2, 3, 4))).sum(axis=1)
    peaks = local_maxima(comb, _CANDIDATE_REACH)
    periods: Floats = _PERIODS[peaks[np.argsort(-comb[peaks], kind="stable")[:_CANDIDATES]]]
    return periods


def beat_cues(periods: Floats, onsets: Periodicity, changes: Periodicity, swing: float) -> Floats:
    """What tells the beat from its multiples and its parts: (periods, cues)."""

    def repeats(curve: Periodicity, *multiples: float) -> Floats:
        best = max(float(curve.correlation[curve.lags >= 15].max()), 0) + 0.05
        shares: Floats = curve.repetition(np.outer(periods, multiples)).mean(axis=1) / best
        return shares

    def metre(curve: Periodicity) -> list[Floats]:
        """The beat, a bar of three or four, a division in two or three, and the beat's rate."""
        bar = np.maximum(repeats(curve, 3), repeats(curve, 4))
        division = np.maximum(repeats(curve, 1 / 2), repeats(curve, 1 / 3, 2 / 3))
        return [repeats(curve, 1), bar, division, curve.strength(periods)]

    octaves = np.log2(_MINUTE / periods / 120)
    return np.column_stack(
        [
            octaves,
            octaves**2,
            octaves * np.log(swing / 0.2),  # sharp onsets go with quicker beats
            *metre(onsets),
            *metre(changes),
            *(repeats(onsets, multiple) for multiple in (1 / 2, 2, 4)),
            np.maximum(repeats(onsets, 1 / 4), repeats(onsets, 1 / 6)),
            *(onsets.strength(periods / rate) for rate in (1 / 2, 2, 3, 4)),
        ]
    )


def pulse_clarity(periods: Floats, onsets: Periodicity) -> float:
    """How well the onsets repeat over one to four of the best period: 1 for a metronome."""
    likeness = onsets.likeness(np.outer(periods, (1, 2, 3, 4))).mean(axis=1)
    return float(np.clip(likeness.max(), 0, 1))


def has_pulse(clarity: float, swing: float, seconds: float) -> bool:
    """Whether the onsets repeat better than those of noise or speech do by chance.

    Soft onsets between those two get the benefit of the doubt: they are mostly music in free time.
    """
    by_chance = 0.48 if swing < _STEADY else 1.0 if swing > _SHARP else 0
    # Chance falls with the root of the length, but so does the clarity of a tempo that drifts.
    return bool(clarity * np.sqrt(min(seconds, 60)) > by_chance)


def bare_pulse(periods: Floats, onsets: Periodicity) -> int | None:
    """Which period, if any, parts equal onsets with nothing between them.

    Such a signal has one level only, so what listeners prefer in music has no say.
    """
    for index in np.argsort(periods):
        once, twice = onsets.likeness(periods[index] * np.array([1, 2]))
        between = onsets.likeness(periods[index] * np.linspace(0.24, 0.76, 80)).max()
        if once > max(0.7, 0.9 * twice) and between < 0.15:
            return int(index)
    return None


class Tempo(CentralFamily):
    """Beats a minute and the runner-up, with pulse clarity and onsets a second."""

    may_be_null: ClassVar = True
    stand_ins: ClassVar = {"bpm": 110, "confidence": 0, "second_bpm": 110}

    seconds: ExcerptSeconds = 300

    def columns(self, grid: Grid) -> list[str]:
        return ["bpm", "confidence", "second_bpm", "pulse_clarity", "onset_rate"]

    def check(self, grid: Grid) -> None:
        if self.seconds < LEAST_SECONDS:
            raise ValueError(f"a tempo needs {LEAST_SECONDS:g} seconds or more")

    def curves(self, analysis: Analysis) -> tuple[Floats, Floats]:
        if len(analysis.samples) < LEAST_SECONDS * analysis.grid.sample_rate:
            raise TooShortError(LEAST_SECONDS)
        excerpt = analysis.central(self.seconds, GRID.sample_rate)
        return onset_curves(excerpt.series(SemitonePower(GRID)))

    def compute(self, analysis: Analysis) -> Floats:
        rises, changes = self.curves(analysis)
        swing, seconds = float(rises.std()), len(rises) / GRID.frame_rate
        if not np.isfinite(swing):
            return np.full(5, np.nan)
        rate = len(onset_frames(rises)) / seconds
        if swing < _HELD or not rate:  # a held sound ripples against the frames, in perfect time
            return np.array([np.nan, np.nan, np.nan, 0, rate])
        onsets = periodicity(rises)
        periods = candidate_periods(onsets)
        clarity = pulse_clarity(periods, onsets)
        if not has_pulse(clarity, swing, seconds):
            return np.array([np.nan, np.nan, np.nan, clarity, rate])
        odds = np.exp(beat_cues(periods, onsets, periodicity(changes), swing) @ WEIGHTS)
        chances = odds / odds.sum()
        if (bare := bare_pulse(periods, onsets)) is not None:
            chances *= 1 - max(clarity, 0.6)
            chances[bare] += max(clarity, 0.6)
        first, second = np.append(_MINUTE / periods[np.argsort(-chances)], np.nan)[:2]
        return np.array([first, chances.max(), second, clarity, rate])
