"""The continuous excerpt most like the whole song (Raposo et al. 2015, equation 1)."""

from typing import Literal

import numpy as np
from pydantic import Field

from mirdask.arrays import Floats
from mirdask.summary.method import Span, TimbreSummary
from mirdask.summary.sentences import best_first, unit_rows
from mirdask.summary.song import Song

_BLOCK_CELLS = 1 << 16


class AverageSimilarity(TimbreSummary):
    coefficients: int = Field(24, ge=1, le=39)
    metric: Literal["cosine", "chebyshev"] = "cosine"

    def choose(self, song: Song, length: int) -> list[Span]:
        frames = song.frames(self.frame_seconds, self.hop_seconds)
        window = max(1, round((self.seconds - self.frame_seconds) / self.hop_seconds) + 1)
        if len(frames.mfcc) < window or not frames.sounding.any():
            return [(0, length)]
        similarity = mean_similarity(frames.mfcc[frames.sounding, : self.coefficients], self.metric)
        scores = np.full(len(frames.mfcc), similarity.min() - 1)  # silence comes last
        scores[frames.sounding] = similarity
        running = np.concatenate([[0], np.cumsum(scores)])
        best = best_first((running[window:] - running[:-window]) / window)[0]
        start = min(round(best * self.hop_seconds * song.sample_rate), song.length - length)
        return [(start, start + length)]


def mean_similarity(vectors: Floats, metric: str) -> Floats:
    """Each row's mean similarity to all rows. Chebyshev similarity is the negated distance."""
    if metric == "cosine":
        units = unit_rows(vectors)
        cosines: Floats = units @ units.mean(axis=0)
        return cosines
    axes = np.ascontiguousarray(vectors.T, np.float32)
    means, step = np.empty(len(vectors)), max(1, _BLOCK_CELLS // len(vectors))
    for first in range(0, len(vectors), step):
        rows = slice(first, first + step)
        distances = np.zeros((len(means[rows]), len(vectors)), np.float32)
        for axis in axes:
            np.maximum(distances, np.abs(axis[rows, None] - axis), out=distances)
        means[rows] = -distances.mean(axis=1, dtype=np.float64)
    return means
