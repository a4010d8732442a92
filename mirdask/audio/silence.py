"""Deciding whether a signal is silent: whether it holds only a constant offset and dither."""

import math

import numpy as np

from mirdask.arrays import Floats
from mirdask.audio.stream import STEP_16_BIT

#: This lies between one and two steps of 16-bit audio. Below it is digital silence or dither.
_SILENT_PEAK = 5e-5
#: Dither is noise, so its neighbouring samples have a correlation below this.
_MAX_DITHER_CORRELATION = 0.1


class SilenceDetector:
    """Measures a mono signal block by block, to tell at the end whether it is silent.

    The extremes are always tracked. The mean and the correlation of neighbouring samples cost
    more, so they are tracked only while the signal stays within the range of dither.
    """

    def __init__(self) -> None:
        self._low = math.inf
        self._high = -math.inf
        #: How far dither can move a sample from the offset. It is larger for coarser formats.
        self._dither_peak = _SILENT_PEAK
        self._count = 0
        self._sum = 0.0
        # These two sums are over samples from which the mean of their block is subtracted.
        self._sum_of_squares = 0.0
        self._sum_of_neighbour_products = 0.0

    def add(self, mono: Floats, low: float, high: float, step: float) -> None:
        """Measure a block whose extremes are `low` and `high`. `step` is as in `Block.step`."""
        self._low = min(self._low, low)
        self._high = max(self._high, high)
        self._dither_peak = max(self._dither_peak, _SILENT_PEAK * step / STEP_16_BIT)
        if self._high - self._low < 2 * self._dither_peak:
            block_sum = float(mono.sum(dtype=np.float64))
            self._count += len(mono)
            self._sum += block_sum
            centred = mono - np.float32(block_sum / len(mono))
            self._sum_of_squares += float(centred @ centred)
            self._sum_of_neighbour_products += float(centred[1:] @ centred[:-1])

    @property
    def peak(self) -> float:
        """The largest magnitude so far."""
        return max(self._high, -self._low, 0.0)

    @property
    def is_silent(self) -> bool:
        """Whether the signal so far departs from a constant offset by no more than dither."""
        if self.peak < _SILENT_PEAK:
            return True
        if self._high - self._low >= 2 * self._dither_peak:
            return False
        offset = self._sum / self._count
        swing = max(self._high - offset, offset - self._low)
        # One step of 8-bit audio is loud enough to hold music. Unlike dither, music has
        # neighbouring samples that are alike, and then the stricter bound of 16-bit audio applies.
        is_dither = self._sum_of_neighbour_products < _MAX_DITHER_CORRELATION * self._sum_of_squares
        return swing < (self._dither_peak if is_dither else _SILENT_PEAK)
