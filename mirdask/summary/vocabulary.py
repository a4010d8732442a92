"""Seeded k-means, which turns the frames of one track into words.

The k-means of scikit-learn is not used. It would cost every worker seconds of imports and about
100 MB, and its sums depend on the number of threads.
"""

import numpy as np

from mirdask.arrays import Floats, Ints

#: Frames within this squared distance, in dB², are the same sound. Only rounding and the phase of
#: the signal in a frame produce such small differences.
_SAME_SOUND_DISTANCE = 0.01
_MAX_ITERATIONS = 50


def cluster_words(points: Floats, vocabulary: int, seed: int) -> Ints:
    """Return the number of each point's cluster: (frames, coefficients) gives (frames,).

    There are fewer than `vocabulary` clusters if fewer points than that are distinct.
    """
    points = points - points.mean(axis=0)
    centres = _initial_centres(points, vocabulary, np.random.default_rng(seed))
    words = np.full(len(points), -1)
    for _ in range(_MAX_ITERATIONS):
        # The centre c that is nearest to a point p has the largest p·c − |c|²/2.
        nearest: Ints = (points @ centres.T - 0.5 * (centres**2).sum(axis=1)).argmax(axis=1)
        if np.array_equal(nearest, words):
            break
        words = nearest
        _move_centres_to_means(centres, points, words)
    return words


def _move_centres_to_means(centres: Floats, points: Floats, words: Ints) -> None:
    """Set each centre, in place, to the mean of its points. A centre without points stays."""
    sizes = np.bincount(words, minlength=len(centres))
    sums = np.stack(
        [np.bincount(words, weights=column, minlength=len(centres)) for column in points.T], axis=1
    )
    has_points = sizes > 0
    centres[has_points] = sums[has_points] / sizes[has_points, None]


def _initial_centres(points: Floats, max_centres: int, random: np.random.Generator) -> Floats:
    """Choose points as the first centres by k-means++, and return them as (centres, coefficients).

    Each point is drawn with a probability in proportion to its squared distance from the nearest
    centre so far. The drawing ends early when every point is the same sound as some centre.
    """
    squared_norms = (points**2).sum(axis=1)
    chosen = [int(random.integers(len(points)))]
    to_nearest = np.full(len(points), np.inf)
    while len(chosen) < max_centres:
        latest = chosen[-1]
        to_latest = squared_norms - 2 * points @ points[latest] + squared_norms[latest]
        to_nearest = np.minimum(to_nearest, to_latest)
        cumulative = np.cumsum(np.where(to_nearest > _SAME_SOUND_DISTANCE, to_nearest, 0))
        total = cumulative[-1]
        if total == 0:
            break
        chosen.append(int(cumulative.searchsorted(random.random() * total, side="right")))
    return points[chosen]
