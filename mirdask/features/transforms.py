"""Windows, transforms and statistics that several families use."""

import math
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from mirdask.arrays import Floats

#: Smaller values are raised to these before a logarithm is taken.
POWER_FLOOR = 1e-10
MAGNITUDE_FLOOR = 1e-5
#: How many values of a long series are processed at a time.
_CHUNK_VALUES = 1 << 17


@cache
def hann(size: int) -> Floats:
    """Return the periodic Hann window as float32. The array is shared, so do not change it."""
    return (0.5 - 0.5 * np.cos(2 * np.pi * np.arange(size) / size)).astype(np.float32)


def rfft(rows: Floats) -> NDArray[np.complexfloating[Any, Any]]:
    """Return the unscaled DFT of each real row, in the rows' own precision."""
    import scipy.fft  # nearly twice as fast as NumPy's FFT, but too slow for a driver to import

    spectrum: NDArray[np.complexfloating[Any, Any]] = scipy.fft.rfft(rows)
    return spectrum


class FilterBank:
    """A matrix of weights, with the shape (bins, filters), whose filters each cover few bins.

    Most of such a matrix is zero. The filters are therefore cut into `groups` runs of neighbours,
    and each run is multiplied only with the bins that it covers.
    """

    def __init__(self, weights: Floats, groups: int) -> None:
        self._width = weights.shape[1]
        #: For each group: the bins that it covers, its filters, and its block of the weights.
        self._blocks: list[tuple[slice, slice, Floats]] = []
        for group in np.array_split(np.arange(self._width), min(groups, self._width)):
            filters = slice(group[0], group[-1] + 1)
            used = np.flatnonzero(weights[:, filters].any(axis=1))
            bins = slice(used[0], used[-1] + 1) if len(used) else slice(0, 1)
            self._blocks.append((bins, filters, weights[bins, filters].astype(np.float32)))

    def apply(self, spectra: Floats) -> Floats:
        """Return `spectra @ weights` as float32, from (frames, bins) to (frames, filters)."""
        result = np.empty((len(spectra), self._width), np.float32)
        for bins, filters, weights in self._blocks:
            np.matmul(spectra[:, bins], weights, out=result[:, filters])
        return result


def decibels(power: Floats) -> Floats:
    """Return `10 * log10(power)` as a new array, with a floor of -100 dB."""
    levels: Floats = np.maximum(power, POWER_FLOOR)
    np.log(levels, out=levels)  # three times as fast as log10
    levels *= 10 / math.log(10)
    return levels


def chunks(series: Floats) -> Iterator[slice]:
    """Return slices of a series that are so short that temporary arrays stay small."""
    step = max(1, _CHUNK_VALUES // series.shape[1])
    return (slice(first, first + step) for first in range(0, len(series), step))


def mean_and_std(series: Floats) -> tuple[Floats, Floats]:
    """Return the mean and the standard deviation of each column of a series.

    The series has the shape (frames, width). Both results have the shape (width,), and are summed
    in float64.
    """
    # Summing the offsets from the first frame keeps a large mean from cancelling the variance.
    origin = series[0].astype(np.float64)
    sums = np.zeros_like(origin)
    squares = np.zeros_like(origin)
    for chunk in chunks(series):
        offsets = series[chunk] - origin
        sums += np.ones(len(offsets)) @ offsets
        squares += np.einsum("ij,ij->j", offsets, offsets)
    mean_offset = sums / len(series)
    variance = np.maximum(squares / len(series) - mean_offset**2, 0)
    return origin + mean_offset, np.sqrt(variance)


def modulation_spectrum(series: Floats, window: int, shift: int, *, power: bool = False) -> Floats:
    """Return how strongly each column of a series fluctuates at each rate.

    The series, of the shape (frames, width), is cut into rectangular windows of `window` frames
    that start `shift` frames apart. It must fill at least one, and frames after the last whole
    window are not used. The result is the mean over the windows of the magnitude of the DFT, or
    with `power` of its square. It has the shape (width, window // 2 + 1), and bin `v` is at `v *
    frame_rate / window` Hz.
    """
    windows = (len(series) - window) // shift + 1
    width = series.shape[1]
    chunk_windows = max(1, _CHUNK_VALUES // (window * width))
    total = np.zeros((width, window // 2 + 1))
    for first in range(0, windows, chunk_windows):
        stop = min(first + chunk_windows, windows)
        chunk = np.ascontiguousarray(series[first * shift : (stop - 1) * shift + window].T)
        # The mean is taken out for the transform, and then put back into bin 0. Otherwise its
        # rounding error would swamp the smallest bins.
        offset = chunk.mean(axis=1, keepdims=True)
        spectrum = rfft(sliding_window_view(chunk - offset, window, axis=1)[:, ::shift])
        spectrum[:, :, 0] += offset * window
        magnitude = np.abs(spectrum)
        total += (np.square(magnitude) if power else magnitude).sum(axis=1)
    return total / windows
