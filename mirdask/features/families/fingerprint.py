"""An audio fingerprint: a few kilobytes a minute that tell one recording from another.

The spectrum is reduced to 33 bands. A *word* describes one moment in 32 bits, after the scheme of
Haitsma and Kalker. Each bit says whether the difference between two neighbouring bands is rising.

A fingerprint holds two kinds of words. Words at even steps are for comparing two tracks. *Keys* are
the words at the moments of greatest change, and are for looking a track up in an index. The music
sets those moments, so they do not depend on where a copy was cut.
"""

import struct
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple, Self

import numpy as np

from mirdask.arrays import Floats, Ints
from mirdask.features.analysis import Analysis, Grid, Series, Spectra
from mirdask.features.family import Family, Kinds, Values

#: The frames from one stored word to the next.
STEP = 8
#: The number of consecutive frames that a word depends on.
SPAN = 71
BITS = 32
#: The word of silence and of steady tones, whose bits would otherwise come from rounding errors.
BLANK = 0

#: The lengths in frames of two moving averages, which must be powers of two. They smooth the bands
#: so much that a word survives a shift of half a step.
_SMOOTHING = (32, 16)
#: A bit compares two moments this many frames apart.
_LAG = 24
#: A key lies at the greatest change within this many frames either way.
_KEY_REACH = 12
# The bands cover the frequencies that any codec and any sample rate keeps.
_LOWEST_HERTZ = 200
_HIGHEST_HERTZ = 3_400
#: The edges of the bands are evenly spaced in the logarithm of the frequency plus this offset.
_OFFSET_HERTZ = 600
#: A word is blank unless the bands' mean amplitude, and their mean change in nepers, exceed these.
_SILENT_LEVEL = 2e-4
_STEADY_CHANGE = 0.01
#: How many frames are turned into words at a time.
_CHUNK = 1_024 * STEP

#: The stored form starts with the version, the frame rate, and the numbers of words and of keys.
_HEADER = struct.Struct("<BxxxfII")
_VERSION = 1


class TrackFingerprint(NamedTuple):
    """The fingerprint of one signal, which a table stores as the bytes that `packed` gives."""

    #: Frames a second, which is close to 86 at every sample rate.
    frame_rate: float
    #: One word for every `STEP` frames.
    words: Ints
    #: The words at the moments of greatest change, and then each with its least certain bit
    #: flipped.
    keys: Ints
    #: The frame of each key.
    frames: Ints

    @property
    def sounding_s(self) -> float:
        """The seconds that are neither silent nor steady."""
        return int(np.count_nonzero(self.words != BLANK)) * STEP / self.frame_rate

    def packed(self) -> bytes:
        """Return the header, and then the three arrays as little-endian 32-bit integers."""
        header = _HEADER.pack(_VERSION, self.frame_rate, len(self.words), len(self.keys))
        return header + np.concatenate([self.words, self.keys, self.frames]).astype("<u4").tobytes()

    @classmethod
    def unpacked(cls, data: bytes) -> Self:
        """Read the bytes that `packed` made. Raise `ValueError` for any others."""
        if len(data) < _HEADER.size:
            raise ValueError("not a fingerprint")
        version, frame_rate, word_count, key_count = _HEADER.unpack_from(data)
        has_stated_size = len(data) == _HEADER.size + 4 * (word_count + 2 * key_count)
        if not (version == _VERSION and has_stated_size and 80 < frame_rate < 90):
            raise ValueError("not a fingerprint")
        body = np.frombuffer(data, "<u4", offset=_HEADER.size)
        words = body[:word_count]
        keys = body[word_count : word_count + key_count]
        frames = body[word_count + key_count :]
        if frames.max(initial=0) >= word_count * STEP:
            raise ValueError("not a fingerprint")
        return cls(frame_rate, words, keys, frames)


@dataclass(frozen=True)
class Bands:
    """The series of amplitudes in the fingerprint's bands, with the shape (frames, 33)."""

    grid: Grid

    def reduce(self, spectra: Spectra) -> Floats:
        weights = _weights(self.grid)
        amplitudes: Floats = np.sqrt(spectra.power[:, : len(weights)] @ weights)
        return amplitudes


@cache
def _weights(grid: Grid) -> Floats:
    """Return the share of each bin in each band, for the bins up to the highest band.

    The lowest band is about one bin wide. The weights are scaled so that every frame length gives
    the amplitudes that a frame of 512 samples would.
    """
    bin_hertz = grid.sample_rate / grid.frame
    shifted = np.geomspace(_LOWEST_HERTZ + _OFFSET_HERTZ, _HIGHEST_HERTZ + _OFFSET_HERTZ, BITS + 2)
    edges = (shifted - _OFFSET_HERTZ) / bin_hertz + 0.5  # bin k reaches from k to k + 1
    bins = np.arange(int(edges[-1]) + 1)[:, None]
    shares = np.clip(edges[1:] - bins, 0, 1) - np.clip(edges[:-1] - bins, 0, 1)
    weights: Floats = (shares * (512 / grid.frame) ** 2).astype(np.float32)
    return weights


class Fingerprint(Family):
    """The fingerprint with which `mirdask duplicates` finds copies of a recording.

    The only column, `data`, holds a packed `TrackFingerprint` as bytes. It is null for silence and
    for steady tones. The family has no settings, so any two fingerprints can be compared.
    """

    def columns(self, grid: Grid) -> list[str]:
        return []

    def other_columns(self, grid: Grid) -> Kinds:
        return {"data": "bytes"}

    def needs(self, grid: Grid) -> list[Series]:
        # Frames of the same duration at every rate. At the default rate they are the default
        # frames, whose spectra other families share.
        hop = round(grid.sample_rate * 256 / 22_050)
        return [Bands(grid.reframed(2 * hop, hop))]

    def compute(self, analysis: Analysis) -> Values:
        """Make a word at every frame, and keep the words at even steps and the keys."""
        (series,) = self.needs(analysis.grid)
        bands = analysis.series(series, least=SPAN)
        starts = range(0, len(bands) - SPAN + 1, _CHUNK)
        chunks = [_words(bands[first : first + _CHUNK + SPAN - 1]) for first in starts]
        words, runners_up, change = map(np.concatenate, zip(*chunks, strict=True))
        key_frames = np.flatnonzero((change == _greatest_nearby(change)) & (words != BLANK))
        if not len(key_frames):
            return Values(np.empty(0), (None,))
        fingerprint = TrackFingerprint(
            frame_rate=series.grid.frame_rate,
            words=words[::STEP],
            keys=np.concatenate([words[key_frames], runners_up[key_frames]]),
            frames=np.tile(key_frames, 2),
        )
        return Values(np.empty(0), (fingerprint.packed(),))


def _words(bands: Floats) -> tuple[Ints, Ints, Floats]:
    """Return three arrays with one value for each run of `SPAN` frames in the values of `Bands`.

    They are the run's word, that word with its least certain bit flipped, and how much the bands
    change. A silent or steady run has a blank word and no change.
    """
    for length in _SMOOTHING:
        bands = _moving_average(bands, length)
    level = bands.mean(axis=1, keepdims=True)
    # A floor that follows the level hides a codec's noise in empty bands, whatever the gain.
    slopes = np.diff(np.log(bands + 0.01 * level + 1e-12), axis=1)
    rises = slopes[_LAG:] - slopes[:-_LAG]
    sizes = np.abs(rises)
    change = sizes.mean(axis=1)
    words = np.packbits(rises > 0, axis=1, bitorder="little").view("<u4")[:, 0]
    runners_up = words ^ (1 << sizes.argmin(axis=1)).astype("u4")
    is_audible = np.minimum(level[_LAG:, 0], level[:-_LAG, 0]) > _SILENT_LEVEL
    is_usable = is_audible & (change > _STEADY_CHANGE)
    return np.where(is_usable, words, BLANK), runners_up, np.where(is_usable, change, 0)


def _moving_average(rows: Floats, length: int) -> Floats:
    """Return the mean of every `length` consecutive rows, where `length` is a power of two."""
    summed = 1
    while summed < length:
        rows = rows[:-summed] + rows[summed:]
        summed *= 2
    return rows / length


def _greatest_nearby(values: Floats) -> Floats:
    """Return for each value the greatest within `_KEY_REACH` places either way."""
    padded = np.pad(values, _KEY_REACH)
    greatest = values.copy()
    for shift in range(2 * _KEY_REACH + 1):
        np.maximum(greatest, padded[shift : shift + len(values)], out=greatest)
    return greatest
