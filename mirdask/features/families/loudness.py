"""Loudness after ITU-R BS.1770 and EBU Tech 3341 and 3342, and signs of a poor copy."""

from typing import ClassVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mirdask.arrays import Floats
from mirdask.features.analysis import Analysis, Grid, TooShortError
from mirdask.features.dsp.meter import STEPS_A_SECOND, Meter, Steps
from mirdask.features.family import Family

# The lengths of the standards' two kinds of block, in the meter's steps.
_MOMENTARY_STEPS = 4  # 400 ms
_SHORT_TERM_STEPS = 30  # 3 s
_ABSOLUTE_GATE_LUFS = -70
#: The bandwidth ends where the spectrum falls by at least this much.
_LEAST_DROP_DB = 12
#: The spectrum is smoothed by a median over this width before a fall is looked for.
_SMOOTHING_HZ = 400


class Loudness(Family):
    """The loudness of a segment, and signs that the file is a poor copy.

    The values come from the file's own channels at its own rate, not from the mono signal. The
    family has no settings. The columns are:

    - `lufs`: the integrated loudness, or null if nothing is louder than -70 LUFS.
    - `range_lu`: the loudness range in LU, or null for less than 3 s.
    - `true_peak_db`: the peak at four times the rate, in dB from full scale.
    - `clipped_share`: the share of the samples that lie within 0.01 dB of full scale.
    - `silence_start_s`, `silence_end_s`: the seconds below -60 dB at each end.
    - `bandwidth_hz`: where the spectrum ends. This is of the whole file, whatever the segment.
    """

    may_be_null: ClassVar = True

    def columns(self, grid: Grid) -> list[str]:
        ends = ["silence_start_s", "silence_end_s"]
        return ["lufs", "range_lu", "true_peak_db", "clipped_share", *ends, "bandwidth_hz"]

    def meters(self) -> list[type]:
        return [Meter]

    def compute(self, analysis: Analysis) -> Floats:
        """Summarise the meter's steps within the spans of the file that the signal is made of."""
        meter = analysis.origin.meters[Meter]
        if len(analysis.samples) < _MOMENTARY_STEPS * analysis.grid.sample_rate // STEPS_A_SECOND:
            raise TooShortError(_MOMENTARY_STEPS / STEPS_A_SECOND)
        spans = np.array(analysis.origin.spans)
        steps = _steps_within(meter.steps, spans)
        start, end = spans[0, 0], spans[-1, 1]
        silences = np.clip([steps.first.min() - start, end - steps.last.max()], 0, end - start)
        return np.array(
            [
                integrated_loudness(_block_powers(steps, _MOMENTARY_STEPS)),
                loudness_range(_block_powers(steps, _SHORT_TERM_STEPS)),
                20 * np.log10(steps.peak.max()),
                steps.clipped.sum() / steps.frames.sum(),
                *silences.round(3),
                bandwidth(meter.spectrum, meter.rate),
            ]
        )


def _steps_within(steps: Steps, spans: Floats) -> Steps:
    """Return the steps of `spans`, which are start and end seconds with the shape (spans, 2).

    A start is rounded to the nearest step. An end is rounded up, unless it is barely past a step.
    """
    edges = np.minimum(spans * STEPS_A_SECOND + [0.5, 0.99], len(steps.frames)).astype(int)
    chosen = np.concatenate([np.arange(first, stop) for first, stop in edges])
    return Steps(*(field[chosen] for field in steps))


def _block_powers(steps: Steps, length: int) -> Floats:
    """Return the K-weighted mean square of every block of `length` consecutive whole steps."""
    whole_steps = len(steps.frames)
    if steps.frames[-1] < 0.99 * steps.frames[0]:  # the file ends within its last step
        whole_steps -= 1
    if whole_steps < length:
        return np.empty(0)
    energy = sliding_window_view(steps.energy[:whole_steps], length).sum(axis=1)
    frames = sliding_window_view(steps.frames[:whole_steps], length).sum(axis=1)
    return np.asarray(energy / frames)


def _lufs(power: Floats) -> Floats:
    """Convert K-weighted mean squares to LUFS."""
    return np.asarray(-0.691 + 10 * np.log10(power))


def _gated(powers: Floats, below_mean_db: float) -> Floats:
    """Drop the blocks below the absolute gate, and then the blocks far below the mean."""
    powers = powers[_lufs(powers) > _ABSOLUTE_GATE_LUFS]
    if not len(powers):
        return powers
    loud_enough: Floats = powers[powers > powers.mean() * 10 ** (-below_mean_db / 10)]
    return loud_enough


def integrated_loudness(powers: Floats) -> float:
    """Return the loudness in LUFS from the mean squares of 400 ms blocks, or NaN for silence."""
    gated = _gated(powers, below_mean_db=10)
    if not len(gated):
        return np.nan
    return float(_lufs(np.asarray(gated.mean())))


def loudness_range(powers: Floats) -> float:
    """Return the loudness range in LU from the mean squares of 3 s blocks, or NaN for silence."""
    gated = _gated(powers, below_mean_db=20)
    if not len(gated):
        return np.nan
    quiet, loud = np.percentile(_lufs(gated), [10, 95], method="nearest")
    return float(loud - quiet)


def bandwidth(power: Floats, rate: int) -> float:
    """Return the frequency at which a power spectrum ends, rounded to 10 Hz.

    That is the steepest fall of 12 dB or more from which the spectrum never recovers, such as a
    lossy codec leaves. Without such a fall it is half of `rate`, and for silence it is NaN.
    """
    if not power.any():
        return np.nan
    bin_hz = rate / 2 / (len(power) - 1)
    width = max(3, round(_SMOOTHING_HZ / bin_hz))
    levels = 10 * np.log10(np.maximum(power, 1e-12 * power.max()))
    smoothed = np.median(sliding_window_view(levels, width), axis=1)
    highest_beyond = np.maximum.accumulate(smoothed[::-1])[::-1]
    gap = width + width // 2
    drops = smoothed[:-gap] - highest_beyond[gap:]
    candidates = np.flatnonzero(drops >= _LEAST_DROP_DB)
    if not candidates.size:
        return rate / 2
    steepest = candidates[drops[candidates].argmax()]
    return float(round((steepest + (width + gap) / 2) * bin_hz, -1))
