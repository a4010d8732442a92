"""A source's own channels, at its own rate, reduced to a few values for each tenth of a second."""

from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from mirdask.arrays import Floats

STEPS_A_SECOND = 10
SPECTRUM_FRAME = 4096
_CLIPPED, _AUDIBLE = 0.999, 0.001  # within 0.01 dB of full scale, and above -60 dB
_TAPS, _RUN = 24, 32
_SURROUND = {"BL", "BR", "BC", "SL", "SR", "SDL", "SDR", "TBL", "TBC", "TBR"}
_USUAL_LAYOUTS = {
    4: "FL FR BL BR",
    5: "FL FR FC BL BR",
    6: "FL FR FC LFE BL BR",
    7: "FL FR FC LFE BC SL SR",
    8: "FL FR FC LFE BL BR SL SR",
}


class Steps(NamedTuple):
    frames: Floats
    #: The K-weighted squares, summed over the frames and the weighted channels.
    energy: Floats
    #: The mean over the channels.
    clipped: Floats
    peak: Floats
    #: The seconds of the first and past the last audible sample; infinite if there is none.
    first: Floats
    last: Floats


def channel_weights(channels: int, layout: tuple[str, ...]) -> Floats:
    if len(layout) != channels or any(name.startswith(("NONE", "UNK", "USR")) for name in layout):
        layout = tuple(_USUAL_LAYOUTS.get(channels, "FC " * channels).split())
    return np.array(
        [0 if "LFE" in name else 1.41 if name in _SURROUND else 1 for name in layout], float
    )


@cache
def k_weighting(rate: int) -> Floats:
    """ITU-R BS.1770's shelf and high pass, from the analogue filters behind its 48 kHz tables."""

    def poles(hertz: float, quality: float) -> tuple[float, Floats]:
        k = np.tan(np.pi * min(hertz / rate, 0.49))
        return k, np.array([1 + k / quality + k * k, 2 * (k * k - 1), 1 - k / quality + k * k])

    quality, high = 0.7071752369554196, 10 ** (3.999843853973347 / 20)
    k, below = poles(1681.974450955533, quality)
    band = high**0.4996667741545416 * k / quality
    above = np.array([high + band + k * k, 2 * (k * k - high), high - band + k * k])
    _, low_cut = poles(38.13547087602444, 0.5003270373238773)
    return np.array([[*above / below[0], *below / below[0]], [1, -2, 1, *low_cut / low_cut[0]]])


@cache
def _interpolator() -> Floats:
    """(samples, 3 * run): the three points between each sample of a run and the next."""
    points = (np.arange(_RUN)[:, None] + np.array([0.25, 0.5, 0.75])).ravel() + _TAPS // 2 - 1
    gaps = np.arange(_RUN + _TAPS - 1)[:, None] - points
    window = np.i0(5 * np.sqrt(np.maximum(1 - (2 * gaps / _TAPS) ** 2, 0))) / np.i0(5)
    return np.asarray(np.sinc(gaps) * window * (np.abs(gaps) < _TAPS / 2), np.float32)


def _between_samples(padded: Floats, frames: int) -> Floats:
    """For each frame, the largest magnitude that four times the rate would show beside it."""
    runs = sliding_window_view(padded, _RUN + _TAPS - 1, axis=1)[:, ::_RUN]
    points = np.ascontiguousarray(runs).reshape(-1, runs.shape[2]) @ _interpolator()
    peaks = np.abs(points, out=points).reshape(len(padded), -1).max(axis=0)
    largest: Floats = np.maximum(np.maximum(peaks[::3], peaks[1::3]), peaks[2::3])[:frames]
    return largest


class Meter:
    def __init__(self) -> None:
        #: The summed power spectrum of a frame from each half second, at the first rate.
        self.spectrum, self.rate = np.zeros(SPECTRUM_FRAME // 2 + 1), 0
        self._seconds, self._format = 0.0, (0, 0)
        self._pieces: list[Floats] = []

    def add(self, samples: NDArray[Any], scale: float, rate: int, layout: tuple[str, ...]) -> None:
        from scipy.signal import sosfilt

        signal = np.ascontiguousarray(samples, np.float32) * np.float32(scale)
        if not np.isfinite(signal.sum()):
            signal = np.nan_to_num(signal, posinf=0, neginf=0)
        channels, frames = signal.shape
        if self._format != (channels, rate):
            self._format, self.rate = (channels, rate), self.rate or rate
            self._state = np.zeros((2, channels, 2))
            self._history: Floats = np.zeros((channels, _TAPS - 1), np.float32)
        weighted, self._state = sosfilt(k_weighting(rate), signal, zi=self._state)
        energy = channel_weights(channels, layout) @ np.square(weighted, out=weighted)
        padded = np.hstack(
            [self._history, signal, np.zeros((channels, -frames % _RUN), np.float32)]
        )
        self._history = padded[:, frames : frames + _TAPS - 1]
        levels = np.abs(signal)
        self._record(energy, levels, _between_samples(padded, frames), rate)
        if rate == self.rate and frames >= SPECTRUM_FRAME:
            self._add_spectra(signal)

    def _record(self, energy: Floats, levels: Floats, between: Floats, rate: int) -> None:
        before, frames, loudest = round(self._seconds * rate), len(energy), levels.max(axis=0)
        steps = np.arange(
            before * STEPS_A_SECOND // rate, (before + frames - 1) * STEPS_A_SECOND // rate + 1
        )
        starts = np.maximum(-(-steps * rate // STEPS_A_SECOND) - before, 0)
        audible = np.concatenate([[-np.inf], np.flatnonzero(loudest > _AUDIBLE), [np.inf]])
        stops = np.append(starts[1:], frames)
        first, last = (
            audible[np.searchsorted(audible, starts)],
            audible[np.searchsorted(audible, stops) - 1],
        )
        values = [
            steps,
            stops - starts,
            np.add.reduceat(energy, starts),
            np.add.reduceat(levels >= _CLIPPED, starts, axis=1, dtype=np.int32).mean(axis=0),
            np.maximum.reduceat(np.maximum(loudest, between), starts),
            np.where(first < stops, (before + first) / rate, np.inf),
            np.where(last >= starts, (before + last + 1) / rate, -np.inf),
        ]
        self._pieces.append(np.array(values, np.float64))
        self._seconds += frames / rate

    def _add_spectra(self, signal: Floats) -> None:
        from scipy.signal.windows import blackmanharris

        frames = sliding_window_view(signal[:2], SPECTRUM_FRAME, axis=1)[:, :: self.rate // 2]
        spectra = np.fft.rfft(frames * blackmanharris(SPECTRUM_FRAME))
        self.spectrum += np.square(np.abs(spectra)).sum(axis=(0, 1))

    @cached_property
    def steps(self) -> Steps:
        numbers, *values = np.hstack(self._pieces)
        starts = np.flatnonzero(np.diff(numbers, prepend=-1))  # a step can lie in two blocks
        ways = (np.add, np.add, np.add, np.maximum, np.minimum, np.maximum)
        return Steps(*(way.reduceat(one, starts) for way, one in zip(ways, values, strict=True)))
