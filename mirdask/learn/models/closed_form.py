"""Models in closed form: ridge regression, linear and with RBF kernels, and a shrunken LDA."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mirdask.arrays import Bools, Floats, Ints
from mirdask.learn.data.columns import FeatureColumn
from mirdask.learn.models.frozen import Term

#: Above this many rows the kernel is spanned by landmarks, and fitted on a sample.
EXACT_KERNEL_ROWS = 3_000
_LANDMARKS, _MOST_ROWS = 1_000, 15_000


def standardising(features: Floats) -> tuple[Floats, Floats]:
    """The factor and the offset that give each column a mean of 0 and a deviation of 1."""
    mean, spread = features.mean(axis=0), features.std(axis=0)
    factor = 1 / np.where(spread > 1e-9 * np.abs(mean) + 1e-30, spread, np.inf)
    return factor, -mean * factor


def ridges(features: Floats, targets: Floats, penalties: Sequence[float]) -> list[Term]:
    """One fit for each penalty, which is counted in columns, from a single decomposition."""
    factor, offset = standardising(features)
    points, mean = features * factor + offset, targets.mean(axis=0)
    is_wide = points.shape[1] > len(points)
    spectrum, axes = np.linalg.eigh(points @ points.T if is_wide else points.T @ points)
    projected = axes.T @ (targets - mean if is_wide else points.T @ (targets - mean))
    terms = []
    for penalty in penalties:
        weights = axes @ (projected / (spectrum + penalty * points.shape[1])[:, None])
        weights = points.T @ weights if is_wide else weights
        terms.append(Term(weights * factor[:, None], mean + offset @ weights))
    return terms


def discriminant(features: Floats, classes: Ints, shrinkage: float, priors: Floats) -> Term:
    """LDA that shrinks the covariance as if `shrinkage` rows of noise a column had been added."""
    factor, offset = standardising(features)
    points = features * factor + offset
    means = _class_means(points, classes)
    points -= means[classes]
    rows, columns = points.shape
    penalty = shrinkage * np.einsum("ij,ij->", points, points) / rows + 1e-12
    if columns > rows:
        inner = points @ points.T + penalty * np.eye(rows)
        weights = (means.T - points.T @ np.linalg.solve(inner, points @ means.T)) / penalty
    else:
        weights = np.linalg.solve(points.T @ points + penalty * np.eye(columns), means.T)
    weights *= rows + shrinkage * columns
    bias = np.log(priors) - (means * weights.T).sum(axis=1) / 2
    return Term(weights * factor[:, None], bias + offset @ weights)


def _class_means(points: Floats, classes: Ints) -> Floats:
    return np.array([points[classes == code].mean(axis=0) for code in range(classes.max() + 1)])


def fisher_ratios(features: Floats, classes: Ints) -> Floats:
    """Each column's variance between the classes over that within them, and never quite 0."""
    factor, offset = standardising(features)
    means = _class_means(features, classes) * factor + offset
    between: Floats = np.bincount(classes) @ means**2 / len(classes)
    return between / np.maximum(1 - between, 0.01) + 1e-9


def blocks_of(columns: Sequence[FeatureColumn]) -> list[Bools]:
    keys = [column.block for column in columns]
    return [np.array([key == block for key in keys]) for block in dict.fromkeys(keys)]


def kernel_ridges(
    features: Floats,
    targets: Floats,
    blocks: Sequence[Bools],
    penalties: Sequence[float],
    seed: int,
    *,
    relevance: Floats | None = None,
    gammas: Sequence[float] = (0.7,),
) -> list[list[Term]]:
    """One fit for each penalty. The kernel is the mean of RBF kernels on each block of columns.

    A narrow family so has as much say as a wide one. Within a block, columns count by `relevance`.
    """
    from scipy.linalg import solve

    factor, offset = standardising(features)
    shares = np.ones(len(factor)) if relevance is None else relevance.copy()
    for own in blocks:
        shares[own] /= shares[own].sum()
    factor, offset = factor * np.sqrt(shares), offset * np.sqrt(shares)
    rows = np.random.default_rng(seed).permutation(len(features))[:_MOST_ROWS]
    is_exact = len(rows) <= EXACT_KERNEL_ROWS
    points, mean = features[rows] * factor + offset, targets.mean(axis=0)
    centres, terms = points if is_exact else points[:_LANDMARKS], []
    kernel = np.zeros((len(points), len(centres)))
    say = 1 / (len(blocks) * len(gammas))
    for own in blocks:
        near, far = points[:, own], centres[:, own]
        squares = (near * near).sum(axis=1)[:, None] + (far * far).sum(axis=1) - 2 * near @ far.T
        mapping = np.zeros((len(own), own.sum()))
        mapping[own, np.arange(own.sum())] = factor[own]
        for gamma in gammas:
            kernel += np.exp(-gamma * squares) * say
            terms.append(Term(mapping, offset[own], say, far, None, gamma, None, mean))
    wanted, identity = targets[rows] - mean, np.eye(len(centres))
    if is_exact:
        system, smoothness = kernel, identity
    else:
        system, smoothness = kernel.T @ kernel, kernel[:_LANDMARKS] + 1e-6 * identity
        wanted = kernel.T @ wanted
    solutions = (solve(system + one * smoothness, wanted, assume_a="sym") for one in penalties)
    return [[replace(term, kernel_weights=weights) for term in terms] for weights in solutions]
