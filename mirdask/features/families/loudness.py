"""Loudness after ITU-R BS.1770 and EBU Tech 3341 and 3342, and signs of a poor copy."""

from typing import ClassVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mirdask.arrays import Floats
from mirdask.features.analysis import Analysis, Grid, TooShortError
from mirdask.features.dsp.meter import STEPS_A_SECOND, Meter, Steps
from mirdask.features.family import Family

_MOMENTARY, _SHORT_TERM = 4, 30  # steps
_ABSOLUTE_GATE = -70
_CLIFF_DB, _CLIFF_HZ = 12, 400


class Loudness(Family):
    """From the source's own channels and rate. The bandwidth is the whole file's."""

    may_be_null: ClassVar = True

    def columns(self, grid: Grid) -> list[str]:
        ends = ["silence_start_s", "silence_end_s"]
        return ["lufs", "range_lu", "true_peak_db", "clipped_share", *ends, "bandwidth_hz"]

    def meters(self) -> list[type]:
        return [Meter]

    def compute(self, analysis: Analysis) -> Floats:
        meter, spans = analysis.origin.meters[Meter], np.array(analysis.origin.spans)
        if len(analysis.samples) < _MOMENTARY * analysis.grid.sample_rate // STEPS_A_SECOND:
            raise TooShortError(_MOMENTARY / STEPS_A_SECOND)
        edges = np.minimum(spans * STEPS_A_SECOND + [0.5, 0.99], len(meter.steps.frames)).astype(
            int
        )
        chosen = np.concatenate([np.arange(first, stop) for first, stop in edges])
        steps, (start, end) = Steps(*(one[chosen] for one in meter.steps)), spans.flat[[0, -1]]
        silences = np.clip([steps.first.min() - start, end - steps.last.max()], 0, end - start)
        return np.array(
            [
                integrated_loudness(_block_powers(steps, _MOMENTARY)),
                loudness_range(_block_powers(steps, _SHORT_TERM)),
                20 * np.log10(steps.peak.max()),
                steps.clipped.sum() / steps.frames.sum(),
                *silences.round(3),
                bandwidth(meter.spectrum, meter.rate),
            ]
        )


def _block_powers(steps: Steps, length: int) -> Floats:
    whole = len(steps.frames) - (steps.frames[-1] < 0.99 * steps.frames[0])
    if whole < length:
        return np.empty(0)
    energy, frames = (sliding_window_view(one[:whole], length).sum(axis=1) for one in steps[1::-1])
    return np.asarray(energy / frames)


def _lufs(power: Floats) -> Floats:
    return np.asarray(-0.691 + 10 * np.log10(power))


def _gated(powers: Floats, below_mean: float) -> Floats:
    powers = powers[_lufs(powers) > _ABSOLUTE_GATE]
    return powers[powers > powers.mean() * 10 ** (-below_mean / 10)] if len(powers) else powers


def integrated_loudness(powers: Floats) -> float:
    """In LUFS, from the mean squares of 400 ms blocks."""
    gated = _gated(powers, 10)
    return float(_lufs(gated.mean())) if len(gated) else np.nan


def loudness_range(powers: Floats) -> float:
    """In LU, from the mean squares of 3 s blocks."""
    gated = _gated(powers, 20)
    return (
        float(np.ptp(np.percentile(_lufs(gated), [10, 95], method="nearest")))
        if len(gated)
        else np.nan
    )


def bandwidth(power: Floats, rate: int) -> float:
    """The steepest cliff from which the spectrum never recovers, in Hz; else half the rate."""
    if not power.any():
        return np.nan
    bin_hz = rate / 2 / (len(power) - 1)
    reach = max(3, round(_CLIFF_HZ / bin_hz))
    levels = 10 * np.log10(np.maximum(power, 1e-12 * power.max()))
    near = np.median(sliding_window_view(levels, reach), axis=1)
    beyond = np.maximum.accumulate(near[::-1])[::-1]
    gap = reach + reach // 2
    drops = near[:-gap] - beyond[gap:]
    if not (cliffs := np.flatnonzero(drops >= _CLIFF_DB)).size:
        return rate / 2
    steepest = cliffs[drops[cliffs].argmax()]
    return float(round((steepest + (reach + gap) / 2) * bin_hz, -1))
