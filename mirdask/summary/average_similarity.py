"""Average Similarity: the continuous stretch most like the whole song (Raposo et al., II-A)."""

from typing import Literal

import numpy as np
from pydantic import Field

from mirdask.arrays import Floats
from mirdask.summary.method import Span, TimbreSummary
from mirdask.summary.sentences import best_first, unit_rows
from mirdask.summary.song import Song

#: The matrix of distances is computed in blocks of rows that have about this many cells.
_BLOCK_CELLS = 1 << 16


class AverageSimilarity(TimbreSummary):
    """Chooses one span, whose frames have the highest mean similarity to all the song's frames.

    This maximises Q_L(i) of equation 1. The span has L frames, whereas the paper's sum runs over
    L + 1. Silent frames take no part in the means, and score below every other frame.
    """

    coefficients: int = Field(24, ge=1, le=39)
    #: How two frames are compared. `cosine` takes linear time, and `chebyshev` quadratic time.
    metric: Literal["cosine", "chebyshev"] = "cosine"

    def choose(self, song: Song, length: int) -> list[Span]:
        """Return the best span, or the song's beginning if there are too few frames to compare."""
        frames = song.frames(self.frame_seconds, self.hop_seconds)
        span_frames = max(1, round((self.seconds - self.frame_seconds) / self.hop_seconds) + 1)
        if len(frames.mfcc) < span_frames or not frames.sounding.any():
            return [(0, length)]
        similarity = mean_similarity(frames.mfcc[frames.sounding, : self.coefficients], self.metric)
        frame_scores = np.full(len(frames.mfcc), similarity.min() - 1)  # the score of silence
        frame_scores[frames.sounding] = similarity
        running_sum = np.concatenate([[0], np.cumsum(frame_scores)])
        span_scores = (running_sum[span_frames:] - running_sum[:-span_frames]) / span_frames
        first_frame = best_first(span_scores)[0]
        start = min(round(first_frame * self.hop_seconds * song.sample_rate), song.length - length)
        return [(start, start + length)]


def mean_similarity(vectors: Floats, metric: str) -> Floats:
    """Return each row's mean similarity to all rows: (frames, coefficients) gives (frames,).

    This is the inner sum of equation 1, divided by N. The square matrix of similarities is never
    held. For the Chebyshev metric, the similarity is the negated distance.
    """
    if metric == "cosine":
        # The mean of the products with all unit vectors is the product with their mean.
        units = unit_rows(vectors)
        cosines: Floats = units @ units.mean(axis=0)
        return cosines
    return -_mean_chebyshev_distance(vectors)


def _mean_chebyshev_distance(vectors: Floats) -> Floats:
    """Return each row's mean distance to all rows, where distance is the largest difference."""
    count = len(vectors)
    columns = np.ascontiguousarray(vectors.T, np.float32)
    block_rows = max(1, _BLOCK_CELLS // count)
    means = np.empty(count)
    for start in range(0, count, block_rows):
        stop = min(start + block_rows, count)
        distances = np.zeros((stop - start, count), np.float32)
        for column in columns:
            np.maximum(distances, np.abs(column[start:stop, None] - column), out=distances)
        means[start:stop] = distances.mean(axis=1, dtype=np.float64)
    return means
