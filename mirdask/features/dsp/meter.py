"""Measuring a file's own channels, at its own rate, while the file is decoded.

The audio is reduced to a few values for each *step* of a tenth of a second. In this module a
"frame" is one sample of every channel, except in the long frames of the spectrum.
"""

from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from mirdask.arrays import Floats

STEPS_A_SECOND = 10
#: The length in samples of the frames whose spectra give the bandwidth.
SPECTRUM_FRAME = 4096
_CLIPPED = 0.999  # within 0.01 dB of full scale
_AUDIBLE = 0.001  # -60 dB
#: The length of the filter that interpolates between samples, for the true peak.
_TAPS = 24
#: One row of the matrix product that applies this filter covers so many samples.
_RUN = 32

# Channels go by FFmpeg's names.
_SURROUND = {"BL", "BR", "BC", "SL", "SR", "SDL", "SDR", "TBL", "TBC", "TBR"}
_SURROUND_WEIGHT = 1.41
_UNNAMED = ("NONE", "UNK", "USR")
#: The layout to assume for a number of channels, if a file does not name them.
_USUAL_LAYOUTS = {
    4: "FL FR BL BR",
    5: "FL FR FC BL BR",
    6: "FL FR FC LFE BL BR",
    7: "FL FR FC LFE BC SL SR",
    8: "FL FR FC LFE BL BR SL SR",
}


class Steps(NamedTuple):
    """The measurements of a file. Each array has one value for each step."""

    #: How many frames the step has. The last step may have fewer than the others.
    frames: Floats
    #: The K-weighted squares, summed over the frames and the weighted channels.
    energy: Floats
    #: The number of clipped samples, as the mean over the channels.
    clipped: Floats
    #: The true peak, where 1 is full scale.
    peak: Floats
    #: The time in the file, in seconds, of the first audible sample, or infinity if there is none.
    first: Floats
    #: The time just after the last audible sample, or minus infinity if there is none.
    last: Floats


def channel_weights(channels: int, layout: tuple[str, ...]) -> Floats:
    """Return the weight of each channel in ITU-R BS.1770: 0 for LFE, 1.41 for surround, else 1."""
    if len(layout) != channels or any(name.startswith(_UNNAMED) for name in layout):
        layout = tuple(_USUAL_LAYOUTS.get(channels, "FC " * channels).split())
    return np.array([_channel_weight(name) for name in layout], float)


def _channel_weight(name: str) -> float:
    if "LFE" in name:
        return 0
    return _SURROUND_WEIGHT if name in _SURROUND else 1


@cache
def k_weighting(rate: int) -> Floats:
    """Return the K-weighting filter of ITU-R BS.1770 as two second-order sections, for `sosfilt`.

    The first section is a high shelf, and the second is a high pass. The standard gives their
    coefficients for 48 kHz only. The constants here describe the analogue filters behind those
    coefficients, so that the bilinear transform gives the same response at any rate.
    """

    def denominator(hertz: float, quality: float) -> tuple[float, Floats]:
        """Return the warped frequency of a section, and the coefficients of its denominator."""
        k = np.tan(np.pi * min(hertz / rate, 0.49))
        return k, np.array([1 + k / quality + k * k, 2 * (k * k - 1), 1 - k / quality + k * k])

    quality = 0.7071752369554196
    gain = 10 ** (3.999843853973347 / 20)
    k, shelf_poles = denominator(1681.974450955533, quality)
    band = gain**0.4996667741545416 * k / quality
    shelf_zeros = np.array([gain + band + k * k, 2 * (k * k - gain), gain - band + k * k])
    shelf = [*shelf_zeros / shelf_poles[0], *shelf_poles / shelf_poles[0]]
    _, high_pass_poles = denominator(38.13547087602444, 0.5003270373238773)
    high_pass = [1, -2, 1, *high_pass_poles / high_pass_poles[0]]
    return np.array([shelf, high_pass])


@cache
def _interpolator() -> Floats:
    """Return the matrix that gives three points between each sample of a run and the next.

    Its shape is (_RUN + _TAPS - 1, 3 * _RUN), and each column is a sinc under a Kaiser window.
    """
    points = (np.arange(_RUN)[:, None] + np.array([0.25, 0.5, 0.75])).ravel() + _TAPS // 2 - 1
    gaps = np.arange(_RUN + _TAPS - 1)[:, None] - points
    window = np.i0(5 * np.sqrt(np.maximum(1 - (2 * gaps / _TAPS) ** 2, 0))) / np.i0(5)
    return np.asarray(np.sinc(gaps) * window * (np.abs(gaps) < _TAPS / 2), np.float32)


def _peaks_between_samples(padded: Floats, frames: int) -> Floats:
    """Return for each frame the largest magnitude that four times the rate would show near it.

    `padded` has the shape (channels, samples). It holds `_TAPS - 1` earlier frames, the `frames`
    frames of a block, and zeros up to a whole number of runs. The result lags by half the filter.
    """
    runs = sliding_window_view(padded, _RUN + _TAPS - 1, axis=1)[:, ::_RUN]
    points = np.ascontiguousarray(runs).reshape(-1, runs.shape[2]) @ _interpolator()
    peaks = np.abs(points, out=points).reshape(len(padded), -1).max(axis=0)
    largest: Floats = np.maximum(np.maximum(peaks[::3], peaks[1::3]), peaks[2::3])[:frames]
    return largest


class Meter:
    """The measurements of one file, which the decoder gives to `add` block by block.

    Read `steps` and `spectrum` only after the last block. The number of channels and the rate may
    change within a file, and the filters then start afresh.
    """

    def __init__(self) -> None:
        #: The sum of the power spectra of a frame from each half second, at the rate `rate`.
        self.spectrum = np.zeros(SPECTRUM_FRAME // 2 + 1)
        #: The sample rate of the first block.
        self.rate = 0
        #: The length of the blocks so far.
        self._seconds = 0.0
        #: The channels and the rate of the last block.
        self._format = (0, 0)
        #: What the two filters carry from one block to the next; see `_start_filters`.
        self._filter_state: Floats = np.empty(0)
        self._history: Floats = np.empty(0)
        #: For each block, the numbers of its steps and then the fields of `Steps`, as rows.
        self._blocks: list[Floats] = []

    def add(self, samples: NDArray[Any], scale: float, rate: int, layout: tuple[str, ...]) -> None:
        """Measure the next block. `Family.meters` explains the arguments."""
        from scipy.signal import sosfilt

        signal = np.ascontiguousarray(samples, np.float32) * np.float32(scale)
        if not np.isfinite(signal.sum()):
            signal = np.nan_to_num(signal, posinf=0, neginf=0)
        channels, frames = signal.shape
        if self._format != (channels, rate):
            self._start_filters(channels, rate)
        weighted, self._filter_state = sosfilt(k_weighting(rate), signal, zi=self._filter_state)
        energy = channel_weights(channels, layout) @ np.square(weighted, out=weighted)
        padding = np.zeros((channels, -frames % _RUN), np.float32)
        padded = np.hstack([self._history, signal, padding])
        self._history = padded[:, frames : frames + _TAPS - 1]
        self._add_steps(energy, np.abs(signal), _peaks_between_samples(padded, frames), rate)
        if rate == self.rate and frames >= SPECTRUM_FRAME:
            self._add_spectra(signal)

    def _start_filters(self, channels: int, rate: int) -> None:
        """Reset what the K-weighting and the interpolation carry from one block to the next."""
        self._format = (channels, rate)
        self.rate = self.rate or rate
        self._filter_state = np.zeros((2, channels, 2))
        self._history = np.zeros((channels, _TAPS - 1), np.float32)

    def _add_steps(self, energy: Floats, levels: Floats, between: Floats, rate: int) -> None:
        """Reduce a block to one column for each step that it touches.

        `levels` are the magnitudes of the samples, with the shape (channels, frames). `energy` and
        the peaks `between` the samples have one value for each frame.
        """
        offset = round(self._seconds * rate)  # the frames before this block
        frames = len(energy)
        first_step = offset * STEPS_A_SECOND // rate
        last_step = (offset + frames - 1) * STEPS_A_SECOND // rate
        steps = np.arange(first_step, last_step + 1)
        starts_in_file = -(-steps * rate // STEPS_A_SECOND)  # rounded up
        starts = np.maximum(starts_in_file - offset, 0)
        stops = np.append(starts[1:], frames)
        loudest = levels.max(axis=0)
        audible = np.concatenate([[-np.inf], np.flatnonzero(loudest > _AUDIBLE), [np.inf]])
        first_audible = audible[np.searchsorted(audible, starts)]
        last_audible = audible[np.searchsorted(audible, stops) - 1]
        clipped = np.add.reduceat(levels >= _CLIPPED, starts, axis=1, dtype=np.int32)
        measured = Steps(
            frames=stops - starts,
            energy=np.add.reduceat(energy, starts),
            clipped=clipped.mean(axis=0),
            peak=np.maximum.reduceat(np.maximum(loudest, between), starts),
            first=np.where(first_audible < stops, (offset + first_audible) / rate, np.inf),
            last=np.where(last_audible >= starts, (offset + last_audible + 1) / rate, -np.inf),
        )
        self._blocks.append(np.array([steps, *measured], np.float64))
        self._seconds += frames / rate

    def _add_spectra(self, signal: Floats) -> None:
        """Add the spectra of a frame from each half second of the first two channels."""
        from scipy.signal.windows import blackmanharris

        frames = sliding_window_view(signal[:2], SPECTRUM_FRAME, axis=1)[:, :: self.rate // 2]
        spectra = np.fft.rfft(frames * blackmanharris(SPECTRUM_FRAME))
        self.spectrum += np.square(np.abs(spectra)).sum(axis=(0, 1))

    @cached_property
    def steps(self) -> Steps:
        """The steps of the whole file. A step that lies in several blocks is joined into one."""
        numbers, *fields = np.hstack(self._blocks)
        pieces = Steps(*fields)
        starts = np.flatnonzero(np.diff(numbers, prepend=-1))
        return Steps(
            frames=np.add.reduceat(pieces.frames, starts),
            energy=np.add.reduceat(pieces.energy, starts),
            clipped=np.add.reduceat(pieces.clipped, starts),
            peak=np.maximum.reduceat(pieces.peak, starts),
            first=np.minimum.reduceat(pieces.first, starts),
            last=np.maximum.reduceat(pieces.last, starts),
        )
