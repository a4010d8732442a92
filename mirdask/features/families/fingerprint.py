"""A few KB a minute that tell one recording from another.

A word's 32 bits say whether each band rises against the next, after Haitsma and Kalker's scheme.
Words at even steps are for comparing. Words at the moments of greatest change are for looking up:
the music sets those moments, so they do not depend on where a copy was cut.
"""

import struct
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple, Self

import numpy as np

from mirdask.arrays import Floats, Ints
from mirdask.features.analysis import Analysis, Grid, Series, Spectra
from mirdask.features.family import Family, Kinds, Values

#: Frames from one word to the next, and the frames that a word depends on.
STEP, SPAN = 8, 71
BITS = 32
#: The word of silence and of steady tones, whose bits would be those of rounding errors.
BLANK = 0

_BOXES, _LAG = (32, 16), 24  # smooth enough that a word survives a shift of half a step
_REACH = 12  # a key is at the greatest change within this many frames
_HERTZ = 200, 3_400  # what any codec and any sample rate keeps
_SILENT, _STEADY = 2e-4, 0.01
_CHUNK = 1_024 * STEP
_HEADER = struct.Struct("<BxxxfII")
_VERSION = 1


class TrackFingerprint(NamedTuple):
    frame_rate: float
    #: One for every STEP frames.
    words: Ints
    keys: Ints
    #: The frame of each key.
    frames: Ints

    @property
    def sounding_s(self) -> float:
        return int(np.count_nonzero(self.words != BLANK)) * STEP / self.frame_rate

    def packed(self) -> bytes:
        header = _HEADER.pack(_VERSION, self.frame_rate, len(self.words), len(self.keys))
        return header + np.concatenate(self[1:]).astype("<u4").tobytes()

    @classmethod
    def unpacked(cls, data: bytes) -> Self:
        """Raises ValueError for anything that `packed` did not make."""
        if len(data) >= _HEADER.size:
            version, frame_rate, words, keys = _HEADER.unpack_from(data)
            whole = len(data) == _HEADER.size + 4 * (words + 2 * keys)
            if version == _VERSION and whole and 80 < frame_rate < 90:
                body = np.frombuffer(data, "<u4", offset=_HEADER.size)
                frames = body[words + keys :]
                if frames.max(initial=0) < words * STEP:
                    return cls(frame_rate, body[:words], body[words : words + keys], frames)
        raise ValueError("not a fingerprint")


@dataclass(frozen=True)
class Bands:
    """The amplitudes of 33 bands."""

    grid: Grid

    def reduce(self, spectra: Spectra) -> Floats:
        weights = _weights(self.grid)
        amplitudes: Floats = np.sqrt(spectra.power[:, : len(weights)] @ weights)
        return amplitudes


@cache
def _weights(grid: Grid) -> Floats:
    """The share of each bin in each band. The lowest band is about one bin wide."""
    bend, width = 600, grid.sample_rate / grid.frame
    edges = (np.geomspace(_HERTZ[0] + bend, _HERTZ[1] + bend, BITS + 2) - bend) / width + 0.5
    bins = np.arange(int(edges[-1]) + 1)[:, None]
    shares = np.clip(edges[1:] - bins, 0, 1) - np.clip(edges[:-1] - bins, 0, 1)
    weights: Floats = (shares * (512 / grid.frame) ** 2).astype(np.float32)
    return weights


class Fingerprint(Family):
    """One column of bytes for `mirdask duplicates`; null for silence and steady tones."""

    def columns(self, grid: Grid) -> list[str]:
        return []

    def other_columns(self, grid: Grid) -> Kinds:
        return {"data": "bytes"}

    def needs(self, grid: Grid) -> list[Series]:
        hop = round(grid.sample_rate * 256 / 22_050)  # the default spectra, and their like
        return [Bands(grid.reframed(2 * hop, hop))]

    def compute(self, analysis: Analysis) -> Values:
        (series,) = self.needs(analysis.grid)
        bands = analysis.series(series, least=SPAN)
        starts = range(0, len(bands) - SPAN + 1, _CHUNK)
        parts = [_words(bands[first : first + _CHUNK + SPAN - 1]) for first in starts]
        words, runners_up, change = (np.concatenate(own) for own in zip(*parts, strict=True))
        frames = np.flatnonzero((change == _greatest_nearby(change)) & (words != BLANK))
        keys = np.concatenate([words[frames], runners_up[frames]])
        found = TrackFingerprint(series.grid.frame_rate, words[::STEP], keys, np.tile(frames, 2))
        return Values(np.empty(0), (found.packed() if len(frames) else None,))


def _words(bands: Floats) -> tuple[Ints, Ints, Floats]:
    """For each run of SPAN frames: its word, the next likeliest, and how much the bands change."""
    for box in _BOXES:
        for doubling in range(box.bit_length() - 1):
            bands = bands[: -(1 << doubling)] + bands[1 << doubling :]
        bands = bands / box
    level = bands.mean(axis=1, keepdims=True)
    # A floor that follows the level hides a codec's noise in empty bands, whatever the gain.
    slopes = np.diff(np.log(bands + 0.01 * level + 1e-12), axis=1)
    rises = slopes[_LAG:] - slopes[:-_LAG]
    sizes = np.abs(rises)
    change = sizes.mean(axis=1)
    words = np.packbits(rises > 0, axis=1, bitorder="little").view("<u4")[:, 0]
    runners_up = words ^ (1 << sizes.argmin(axis=1)).astype("u4")
    telling = (np.minimum(level[_LAG:, 0], level[:-_LAG, 0]) > _SILENT) & (change > _STEADY)
    return np.where(telling, words, BLANK), runners_up, np.where(telling, change, 0)


def _greatest_nearby(values: Floats) -> Floats:
    padded, greatest = np.pad(values, _REACH), values.copy()
    for shift in range(2 * _REACH + 1):
        np.maximum(greatest, padded[shift : shift + len(values)], out=greatest)
    return greatest
