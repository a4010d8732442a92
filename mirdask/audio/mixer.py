"""Decoded blocks to the mono analysis signal, in one pass."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import soxr
from numpy.typing import NDArray

from mirdask.arrays import Floats, Samples
from mirdask.audio.buffer import SignalBuffer
from mirdask.audio.limits import Limits
from mirdask.audio.silence import Level
from mirdask.audio.stream import Block

_CANCELLED_ENERGY = 0.01
_PROBE_STRIDE = 37  # comparing energies does not need every sample


class Mixer:
    """Averages the channels (or takes the first), resamples, and notes what it saw."""

    def __init__(self, target_rate: int, limits: Limits, *, first_channel: bool = False) -> None:
        self.sample_rate = 0
        self.channels = 0
        self.seconds = 0.0
        self.replaced = 0
        self.format_changed = False
        self._target_rate, self._limits, self._first_channel = target_rate, limits, first_channel
        self._buffer = SignalBuffer(int(limits.signal_memory_mb * 1e6))
        self._rate, self._resampler = target_rate, None
        self._sum_energy = self._first_energy = 0.0
        self._level = Level()

    @property
    def peak(self) -> float:
        return self._level.peak

    @property
    def silent(self) -> bool:
        return self._level.silent

    @property
    def cancelled(self) -> bool:
        return self._sum_energy < _CANCELLED_ENERGY * self._first_energy

    def mix(self, blocks: Iterable[Block]) -> Samples:
        with np.errstate(all="ignore"):
            for block in blocks:
                self._add(block)
        self._flush()
        return self._buffer.finish()

    def _add(self, block: Block) -> None:
        channels, frames = block.samples.shape
        if not self.channels:
            self.sample_rate, self.channels = block.sample_rate, channels
        self.format_changed |= (block.sample_rate, channels) != (self.sample_rate, self.channels)
        self.seconds += frames / block.sample_rate
        self._limits.check_length(self.seconds)
        samples = block.samples[:1] if self._first_channel else block.samples
        mono = _average(samples, block.scale)
        low, high = float(mono.min()), float(mono.max())
        if not np.isfinite(high - low):
            samples = samples.astype(np.float32)
            self.replaced += int(np.count_nonzero(~np.isfinite(samples)))
            samples = np.nan_to_num(samples, posinf=0, neginf=0)
            mono = _average(samples.astype(np.float64), block.scale)
            low, high = float(mono.min()), float(mono.max())
        self._level.add(mono, low, high, block.step)
        if len(samples) > 1:
            self._first_energy += _energy(samples[0]) * block.scale**2
            self._sum_energy += _energy(mono) * channels**2
        self._resample(mono, block.sample_rate)

    def _resample(self, mono: Floats, rate: int) -> None:
        if rate != self._rate:
            self._flush()
            self._rate = rate
            if rate != self._target_rate:
                self._resampler = soxr.ResampleStream(rate, self._target_rate, 1, quality="HQ")
        self._buffer.append(self._resampler.resample_chunk(mono) if self._resampler else mono)

    def _flush(self) -> None:
        if self._resampler:
            self._buffer.append(self._resampler.resample_chunk(np.empty(0, np.float32), last=True))
        self._resampler = None


def _average(samples: NDArray[Any], scale: float) -> Floats:
    """The channels' mean. A product with weights is many times faster than `mean`."""
    floats = samples if samples.dtype.kind == "f" else samples.astype(np.float32)
    if len(samples) == 1:
        return np.asarray(floats[0] * scale, np.float32)
    if len(samples) == 2 and floats is not samples:  # integers, whose sum cannot overflow
        total: Floats = floats[0] + floats[1]
        total *= scale / 2
        return total
    weights = np.full(len(samples), scale / len(samples), floats.dtype)
    mono: Floats = (weights @ floats).astype(np.float32, copy=False)
    return mono


def _energy(channel: NDArray[Any]) -> float:
    """Without the offset, which would hide channels that cancel, or pass for them."""
    probe = channel[::_PROBE_STRIDE].astype(np.float64)
    return max(float(probe @ probe) - float(probe.sum()) ** 2 / len(probe), 0.0)
