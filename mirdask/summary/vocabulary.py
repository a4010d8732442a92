"""Seeded k-means for one track's frames.

scikit-learn's would cost every worker seconds of imports and about 100 MB, and its sums depend on
the number of threads.
"""

import numpy as np

from mirdask.arrays import Floats, Ints

_SAME_SOUND = 0.01  # a squared distance in dB that only rounding and frame phase produce
_MOST_ROUNDS = 50


def cluster_words(points: Floats, vocabulary: int, seed: int) -> Ints:
    """Each point's cluster. There are fewer than `vocabulary` when few points are distinct."""
    points = points - points.mean(axis=0)
    centres = _spread_centres(points, vocabulary, np.random.default_rng(seed))
    words = np.full(len(points), -1)
    for _ in range(_MOST_ROUNDS):
        nearest: Ints = (points @ centres.T - 0.5 * (centres**2).sum(axis=1)).argmax(axis=1)
        if np.array_equal(nearest, words):
            break
        words = nearest
        sizes = np.bincount(words, minlength=len(centres))
        sums = np.stack([np.bincount(words, axis, len(centres)) for axis in points.T], axis=1)
        centres[sizes > 0] = sums[sizes > 0] / sizes[sizes > 0, None]
    return words


def _spread_centres(points: Floats, most: int, random: np.random.Generator) -> Floats:
    """k-means++: each centre is drawn in proportion to its squared distance from the others."""
    squares = (points**2).sum(axis=1)
    chosen = [int(random.integers(len(points)))]
    distances = np.full(len(points), np.inf)
    while len(chosen) < most:
        latest = squares - 2 * points @ points[chosen[-1]] + squares[chosen[-1]]
        distances = np.minimum(distances, latest)
        cumulative = np.cumsum(np.where(distances > _SAME_SOUND, distances, 0))
        if cumulative[-1] == 0:
            break
        chosen.append(int(cumulative.searchsorted(random.random() * cumulative[-1], side="right")))
    return points[chosen]
