"""A fitted model as plain arrays. It outlives scikit-learn releases, and holds no code.

The names of the fields of `Term` are keys in model files, and must not change.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mirdask.arrays import Bools, Floats, Ints

#: Rows are compared with a term's points in batches of about this many pairs, to bound the memory.
_PAIRS_PER_BATCH = 1 << 22
#: Is added to a magnitude, so that zero has a logarithm.
_LOG_FLOOR = 1e-6


@dataclass(frozen=True)
class Term:
    """One summand of a model's scores: an affine map of the features, then one of three things.

    - Without `points`, the mapped features are the scores themselves.
    - With `point_classes`, a class scores the negated distance to its nearest point.
    - With `gamma`, a label scores a weighted sum of RBF kernels around the points.
    """

    #: The affine map is `features @ weights + bias`.
    weights: Floats
    bias: Floats
    #: Multiplies the scores, and so sets this term's weight in the sum.
    factor: float = 1.0
    #: Training rows after the map, (points, mapped columns).
    points: Floats | None = None
    #: The class of each point. The points are sorted by class.
    point_classes: Ints | None = None
    #: The kernel is `exp(-gamma * squared distance)`.
    gamma: float | None = None
    #: The scores are `kernels @ kernel_weights + kernel_bias`.
    kernel_weights: Floats | None = None
    kernel_bias: Floats | None = None

    def scores(self, features: Floats) -> Floats:
        """Return (rows, labels) scores for features whose logarithms are already taken."""
        mapped: Floats = features @ self.weights + self.bias
        if self.points is None:
            return self.factor * mapped
        step = max(1, _PAIRS_PER_BATCH // len(self.points))
        batches = [
            self._compare_with_points(mapped[start : start + step])
            for start in range(0, len(mapped), step)
        ]
        return self.factor * np.concatenate(batches)

    def divided_by(self, divisor: float) -> Self:
        """Return a term whose scores are those of this term, divided by `divisor`."""
        return replace(self, factor=self.factor / divisor)

    def _compare_with_points(self, mapped: Floats) -> Floats:
        """Score mapped rows by their distances to the points."""
        assert self.points is not None
        # The squared distance is |p|² - 2 x·p + |x|². The last part is the same for all points.
        partial_squares = mapped @ (-2 * self.points.T)
        partial_squares += np.einsum("ij,ij->i", self.points, self.points)
        row_squares = np.einsum("ij,ij->i", mapped, mapped)[:, None]
        if self.point_classes is not None:
            class_starts = np.flatnonzero(np.diff(self.point_classes, prepend=-1))
            nearest = np.minimum.reduceat(partial_squares, class_starts, axis=1) + row_squares
            return np.asarray(-np.sqrt(np.maximum(nearest, 0)))
        assert self.gamma and self.kernel_weights is not None
        kernels = np.exp(-self.gamma * (partial_squares + row_squares))
        return np.asarray(kernels @ self.kernel_weights + self.kernel_bias)


@dataclass(frozen=True)
class Scorer:
    """A whole fitted model: it takes the logarithm of some columns, and sums its terms' scores."""

    #: The codes of the labels that the terms score. A class that training never saw is absent.
    classes: Ints
    #: A mask of the columns whose logarithm is taken.
    logged: Bools
    terms: list[Term]

    def scores(self, features: Floats, label_count: int) -> Floats:
        """Return (rows, labels) scores. Higher is likelier, and a class never seen scores -inf."""
        prepared = take_logs(features, self.logged)
        scores = np.full((len(features), label_count), -np.inf)
        if len(features):
            scores[:, self.classes] = sum(term.scores(prepared) for term in self.terms)
        return scores


def summed_scores(terms: Sequence[Term], features: Floats) -> Floats:
    """Return the sum of the terms' scores, for features whose logarithms are already taken."""
    return np.asarray(np.sum([term.scores(features) for term in terms], axis=0))


def take_logs(features: Floats, logged: Bools) -> Floats:
    """Return a float64 copy of `features`, with the logarithm of the `logged` columns."""
    prepared = features.astype(np.float64)
    prepared[:, logged] = np.log(np.maximum(prepared[:, logged], 0) + _LOG_FLOOR)
    return prepared
