"""Mixing decoded blocks down to the mono analysis signal, in one pass."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import soxr
from numpy.typing import NDArray

from mirdask.arrays import Floats, Samples
from mirdask.audio.buffer import SignalBuffer
from mirdask.audio.limits import Limits
from mirdask.audio.silence import SilenceDetector
from mirdask.audio.stream import Block

#: A peak above this many times full scale suggests damage or a wrong scale.
_MAX_PLAUSIBLE_PEAK = 8.0
#: The channels cancel if their sum has less than this share of the first channel's energy.
_CANCELLED_ENERGY_SHARE = 0.01
#: Energies are only compared, so they are estimated from every 37th sample.
_ENERGY_STRIDE = 37


class Mixer:
    """Averages the channels of one track's blocks, and resamples the mean to `target_rate`.

    Call `mix` once. Afterwards, the attributes and properties describe the audio that passed
    through. With `first_channel_only`, the first channel is used in place of the mean.
    """

    def __init__(
        self, target_rate: int, limits: Limits, *, first_channel_only: bool = False
    ) -> None:
        #: The sample rate and the channel count of the first block.
        self.sample_rate = 0
        self.channels = 0
        #: Whether a later block had another sample rate or channel count.
        self.format_changed = False
        #: The length of all the blocks together.
        self.seconds = 0.0
        #: How many NaN or infinite samples were replaced by zero.
        self.replaced_samples = 0

        self._target_rate = target_rate
        self._limits = limits
        self._first_channel_only = first_channel_only
        self._buffer = SignalBuffer(int(limits.signal_memory_mb * 1e6))
        self._input_rate = target_rate
        self._resampler: Any = None  # None while the input already has the target rate
        self._energy_of_sum = 0.0
        self._energy_of_first_channel = 0.0
        self._silence = SilenceDetector()

    @property
    def peak(self) -> float:
        """The largest magnitude of the mono signal before resampling. Full scale is 1."""
        return self._silence.peak

    @property
    def has_implausible_peak(self) -> bool:
        return self.peak > _MAX_PLAUSIBLE_PEAK

    @property
    def is_silent(self) -> bool:
        return self._silence.is_silent

    @property
    def channels_cancel(self) -> bool:
        """Whether the mix lost nearly all sound, as happens when one channel is inverted."""
        return self._energy_of_sum < _CANCELLED_ENERGY_SHARE * self._energy_of_first_channel

    def mix(self, blocks: Iterable[Block]) -> Samples:
        """Return the analysis signal. Raises `TrackError` as soon as the audio is too long."""
        with np.errstate(all="ignore"):
            for block in blocks:
                self._add(block)
        self._flush_resampler()
        return self._buffer.finish()

    def _add(self, block: Block) -> None:
        """Mix one block to mono, measure it, and append it to the signal."""
        self._count(block)
        samples = block.samples[:1] if self._first_channel_only else block.samples
        mono = _average_channels(samples, block.scale)
        low, high = float(mono.min()), float(mono.max())
        if not np.isfinite(high - low):
            samples = self._replace_non_finite(samples)
            mono = _average_channels(samples.astype(np.float64), block.scale)
            low, high = float(mono.min()), float(mono.max())
        self._silence.add(mono, low, high, block.step)
        if len(samples) > 1:
            self._energy_of_first_channel += _energy(samples[0]) * block.scale**2
            self._energy_of_sum += _energy(mono) * block.channels**2
        self._resample_and_append(mono, block.sample_rate)

    def _count(self, block: Block) -> None:
        """Record the block's format and length, and check the length so far against the limit."""
        if not self.channels:
            self.sample_rate = block.sample_rate
            self.channels = block.channels
        if (block.sample_rate, block.channels) != (self.sample_rate, self.channels):
            self.format_changed = True
        self.seconds += block.seconds
        self._limits.check_length(self.seconds)

    def _replace_non_finite(self, samples: NDArray[Any]) -> Floats:
        """Return the samples as float32 with zeros for NaN and infinity, and count those zeros."""
        floats: Floats = samples.astype(np.float32)
        self.replaced_samples += int(np.count_nonzero(~np.isfinite(floats)))
        return np.nan_to_num(floats, posinf=0, neginf=0)

    def _resample_and_append(self, mono: Floats, rate: int) -> None:
        """Append samples at `rate` to the signal. A change of rate starts a new resampler."""
        if rate != self._input_rate:
            self._flush_resampler()
            self._input_rate = rate
            if rate != self._target_rate:
                self._resampler = soxr.ResampleStream(rate, self._target_rate, 1, quality="HQ")
        if self._resampler is not None:
            mono = self._resampler.resample_chunk(mono)
        self._buffer.append(mono)

    def _flush_resampler(self) -> None:
        """Append the samples that the resampler still holds, and drop the resampler."""
        if self._resampler is not None:
            self._buffer.append(self._resampler.resample_chunk(np.empty(0, np.float32), last=True))
        self._resampler = None


def _average_channels(samples: NDArray[Any], scale: float) -> Floats:
    """Return the mean over the channels of a (channels, frames) array, times `scale`, as float32.

    Each branch is many times faster than `mean`.
    """
    channels = len(samples)
    is_float = samples.dtype.kind == "f"
    floats = samples if is_float else samples.astype(np.float32)
    if channels == 1:
        return np.asarray(floats[0] * scale, np.float32)
    if channels == 2 and not is_float:  # the sum of two converted integers cannot overflow
        total: Floats = floats[0] + floats[1]
        total *= scale / 2
        return total
    weights = np.full(channels, scale / channels, floats.dtype)
    mono: Floats = (weights @ floats).astype(np.float32, copy=False)
    return mono


def _energy(channel: NDArray[Any]) -> float:
    """Return the energy of a subsample of one channel, without its constant (DC) offset.

    Equal offsets would hide channels that cancel, and opposite offsets would look like them.
    """
    subsample = channel[::_ENERGY_STRIDE].astype(np.float64)
    offset_energy = float(subsample.sum()) ** 2 / len(subsample)
    return max(float(subsample @ subsample) - offset_energy, 0.0)
