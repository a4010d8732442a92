"""Whether a signal holds anything beside a constant offset and dither."""

import math

import numpy as np

from mirdask.arrays import Floats
from mirdask.audio.stream import STEP_16_BIT

_SILENT_PEAK = 5e-5  # between one and two steps of 16-bit audio: digital silence or bare dither
_MOST_DITHER_CORRELATION = 0.1


class Level:
    """The extremes of a signal and, for as long as it could be silence, its moments."""

    def __init__(self) -> None:
        self._low, self._high, self._margin = math.inf, -math.inf, _SILENT_PEAK
        self._count, self._sum, self._variation, self._covariation = 0, 0.0, 0.0, 0.0

    def add(self, mono: Floats, low: float, high: float, step: float) -> None:
        self._low, self._high = min(self._low, low), max(self._high, high)
        self._margin = max(self._margin, _SILENT_PEAK * step / STEP_16_BIT)
        if self._high - self._low < 2 * self._margin:
            total = float(mono.sum(dtype=np.float64))
            self._count, self._sum = self._count + len(mono), self._sum + total
            centred = mono - np.float32(total / len(mono))
            self._variation += float(centred @ centred)
            self._covariation += float(centred[1:] @ centred[:-1])

    @property
    def peak(self) -> float:
        return max(self._high, -self._low, 0.0)

    @property
    def silent(self) -> bool:
        if self.peak < _SILENT_PEAK:
            return True
        if self._high - self._low >= 2 * self._margin:
            return False
        offset = self._sum / self._count
        swing = max(self._high - offset, offset - self._low)
        # One step of 8-bit audio is loud enough for music, whose samples follow one another.
        is_dither = self._covariation < _MOST_DITHER_CORRELATION * self._variation
        return swing < (self._margin if is_dither else _SILENT_PEAK)
