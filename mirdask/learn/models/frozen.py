"""A fitted model as plain arrays. It outlives scikit-learn releases, and holds no code."""

from dataclasses import dataclass

import numpy as np

from mirdask.arrays import Bools, Floats, Ints

_BLOCK_CELLS = 1 << 22


@dataclass(frozen=True)
class Term:
    """An affine map of the features, and then one of three things.

    Without `points` the map gives the class scores itself. With `point_classes` a class scores the
    negated distance to its nearest point. With `gamma` it scores a sum of RBF kernels.
    """

    weights: Floats
    bias: Floats
    factor: float = 1.0
    points: Floats | None = None
    point_classes: Ints | None = None
    gamma: float | None = None
    kernel_weights: Floats | None = None
    kernel_bias: Floats | None = None

    def scores(self, features: Floats) -> Floats:
        mapped: Floats = features @ self.weights + self.bias
        if self.points is None:
            return self.factor * mapped
        step = max(1, _BLOCK_CELLS // len(self.points))
        blocks = [self._compare(mapped[at : at + step]) for at in range(0, len(mapped), step)]
        return self.factor * np.concatenate(blocks)

    def _compare(self, mapped: Floats) -> Floats:
        assert self.points is not None
        squares = mapped @ (-2 * self.points.T)
        squares += np.einsum("ij,ij->i", self.points, self.points)
        own = np.einsum("ij,ij->i", mapped, mapped)[:, None]
        scores: Floats
        if self.point_classes is not None:
            starts = np.flatnonzero(np.diff(self.point_classes, prepend=-1))  # sorted by class
            scores = -np.sqrt(np.maximum(np.minimum.reduceat(squares, starts, axis=1) + own, 0))
        else:
            assert self.gamma and self.kernel_weights is not None
            scores = np.exp(-self.gamma * (squares + own)) @ self.kernel_weights + self.kernel_bias
        return np.asarray(scores)


@dataclass(frozen=True)
class Scorer:
    """The sum of some terms, for the `classes` that training saw."""

    classes: Ints
    logged: Bools
    terms: list[Term]

    def scores(self, features: Floats, number_of_classes: int) -> Floats:
        """(tracks, classes). Higher is likelier, and a class never seen scores -inf."""
        prepared = take_logs(features, self.logged)
        scores = np.full((len(features), number_of_classes), -np.inf)
        if len(features):
            scores[:, self.classes] = sum(term.scores(prepared) for term in self.terms)
        return scores


def take_logs(features: Floats, logged: Bools) -> Floats:
    prepared = features.astype(np.float64)
    prepared[:, logged] = np.log(np.maximum(prepared[:, logged], 0) + 1e-6)
    return prepared
