"""Windows, transforms and statistics that several families use."""

import math
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from mirdask.arrays import Floats

POWER_FLOOR = 1e-10
MAGNITUDE_FLOOR = 1e-5
_CHUNK_VALUES = 1 << 17


@cache
def hann(size: int) -> Floats:
    """The periodic Hann window."""
    return (0.5 - 0.5 * np.cos(2 * np.pi * np.arange(size) / size)).astype(np.float32)


def rfft(rows: Floats) -> NDArray[np.complexfloating[Any, Any]]:
    """The unscaled DFT of each row, in the rows' own precision."""
    import scipy.fft  # nearly twice as fast as NumPy's, but too slow to import for a driver

    spectrum: NDArray[np.complexfloating[Any, Any]] = scipy.fft.rfft(rows)
    return spectrum


class FilterBank:
    """A (bins, filters) matrix whose filters each cover few bins, with its zeros left out."""

    def __init__(self, weights: Floats, groups: int) -> None:
        self._width = weights.shape[1]
        self._blocks: list[tuple[slice, slice, Floats]] = []
        for own in np.array_split(np.arange(self._width), min(groups, self._width)):
            filters = slice(own[0], own[-1] + 1)
            used = np.flatnonzero(weights[:, filters].any(axis=1))
            bins = slice(used[0], used[-1] + 1) if len(used) else slice(0, 1)
            self._blocks.append((bins, filters, weights[bins, filters].astype(np.float32)))

    def apply(self, spectra: Floats) -> Floats:
        result = np.empty((len(spectra), self._width), np.float32)
        for bins, filters, weights in self._blocks:
            np.matmul(spectra[:, bins], weights, out=result[:, filters])
        return result


def decibels(power: Floats) -> Floats:
    levels: Floats = np.maximum(power, POWER_FLOOR)
    np.log(levels, out=levels)  # three times as fast as log10
    levels *= 10 / math.log(10)
    return levels


def chunks(series: Floats) -> Iterator[slice]:
    """Runs of frames small enough that temporaries do not grow with the track."""
    step = max(1, _CHUNK_VALUES // series.shape[1])
    return (slice(first, first + step) for first in range(0, len(series), step))


def mean_and_std(series: Floats) -> tuple[Floats, Floats]:
    """Each column's mean and population deviation, summed in float64."""
    origin = series[0].astype(np.float64)  # sums about a sample do not cancel
    sums, squares = np.zeros_like(origin), np.zeros_like(origin)
    for part in chunks(series):
        offsets = series[part] - origin
        sums += np.ones(len(offsets)) @ offsets
        squares += np.einsum("ij,ij->j", offsets, offsets)
    shift = sums / len(series)
    return origin + shift, np.sqrt(np.maximum(squares / len(series) - shift**2, 0))


def modulation_spectrum(series: Floats, window: int, shift: int, *, power: bool = False) -> Floats:
    """The mean magnitude (or power) of each column's DFT over whole rectangular windows.

    Takes (frames, width) and returns (width, window // 2 + 1).
    """
    windows, width = (len(series) - window) // shift + 1, series.shape[1]
    step = max(1, _CHUNK_VALUES // (window * width))
    total = np.zeros((width, window // 2 + 1))
    for first in range(0, windows, step):
        last = min(first + step, windows)
        run = np.ascontiguousarray(series[first * shift : (last - 1) * shift + window].T)
        # The offset goes back into bin 0. Left in, its rounding would swamp the valleys.
        offset = run.mean(axis=1, keepdims=True)
        spectrum = rfft(sliding_window_view(run - offset, window, axis=1)[:, ::shift])
        spectrum[:, :, 0] += offset * window
        magnitude = np.abs(spectrum)
        total += (np.square(magnitude) if power else magnitude).sum(axis=1)
    return total / windows
