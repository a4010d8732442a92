"""Models in closed form: ridge regression, linear and with RBF kernels, and a shrunken LDA.

Each function standardises the columns itself, and folds that step into the terms that it returns.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mirdask.arrays import Bools, Floats, Ints
from mirdask.learn.data.columns import FeatureColumn
from mirdask.learn.models.frozen import Term

#: Above this many rows, the kernels are centred on `_LANDMARKS` of the rows instead of on all.
EXACT_KERNEL_ROWS = 3_000
_LANDMARKS = 1_000
#: A kernel model is fitted on a random sample of at most this many rows.
_MOST_KERNEL_ROWS = 15_000


def standardising(features: Floats) -> tuple[Floats, Floats]:
    """Return the factor and the offset that give each column a mean of 0 and a deviation of 1.

    A constant column gets the factor 0.
    """
    mean = features.mean(axis=0)
    spread = features.std(axis=0)
    varies = spread > 1e-9 * np.abs(mean) + 1e-30
    factor = 1 / np.where(varies, spread, np.inf)
    return factor, -mean * factor


def ridges(features: Floats, targets: Floats, penalties: Sequence[float]) -> list[Term]:
    """Fit a ridge regression for each penalty, all from one eigendecomposition.

    Each penalty is multiplied by the number of columns. With more columns than rows, the smaller
    dual problem is solved.
    """
    factor, offset = standardising(features)
    points = features * factor + offset
    mean = targets.mean(axis=0)
    is_wide = points.shape[1] > len(points)
    if is_wide:
        spectrum, axes = np.linalg.eigh(points @ points.T)
        projected = axes.T @ (targets - mean)
    else:
        spectrum, axes = np.linalg.eigh(points.T @ points)
        projected = axes.T @ (points.T @ (targets - mean))
    terms = []
    for penalty in penalties:
        weights = axes @ (projected / (spectrum + penalty * points.shape[1])[:, None])
        if is_wide:
            weights = points.T @ weights
        terms.append(Term(weights * factor[:, None], mean + offset @ weights))
    return terms


def discriminant(features: Floats, classes: Ints, shrinkage: float, priors: Floats) -> Term:
    """Fit an LDA whose covariance is shrunk as if rows of noise had been added.

    `shrinkage` is the number of such rows for each column.
    """
    factor, offset = standardising(features)
    points = features * factor + offset
    means = class_means(points, classes)
    points -= means[classes]
    rows, columns = points.shape
    penalty = shrinkage * np.einsum("ij,ij->", points, points) / rows + 1e-12
    if columns > rows:  # Woodbury's identity then leaves a smaller system to solve
        inner = points @ points.T + penalty * np.eye(rows)
        weights = (means.T - points.T @ np.linalg.solve(inner, points @ means.T)) / penalty
    else:
        weights = np.linalg.solve(points.T @ points + penalty * np.eye(columns), means.T)
    weights *= rows + shrinkage * columns
    bias = np.log(priors) - (means * weights.T).sum(axis=1) / 2
    return Term(weights * factor[:, None], bias + offset @ weights)


def class_means(points: Floats, classes: Ints) -> Floats:
    """Return the mean row of each class, (classes, columns)."""
    return np.array([points[classes == code].mean(axis=0) for code in range(classes.max() + 1)])


def fisher_ratios(features: Floats, classes: Ints) -> Floats:
    """Return each column's variance between the classes over its variance within them.

    No ratio is quite 0, so the ratios of any block of columns can be scaled to a sum of 1.
    """
    factor, offset = standardising(features)
    means = class_means(features, classes) * factor + offset
    between: Floats = np.bincount(classes) @ means**2 / len(classes)
    return between / np.maximum(1 - between, 0.01) + 1e-9


def blocks_of(columns: Sequence[FeatureColumn]) -> list[Bools]:
    """Return a mask of the columns of each block: each family, and each series of `msa`."""
    keys = [column.block for column in columns]
    masks = []
    for block in dict.fromkeys(keys):
        masks.append(np.array([key == block for key in keys]))
    return masks


def kernel_ridges(
    features: Floats,
    targets: Floats,
    blocks: Sequence[Bools],
    penalties: Sequence[float],
    seed: int,
    *,
    relevance: Floats,
    gammas: Sequence[float] = (0.7,),
) -> list[list[Term]]:
    """Fit a kernel ridge regression for each penalty, and return the terms of each.

    The kernel is the mean of an RBF kernel for each block of columns and each of `gammas`. A
    narrow family therefore has as much weight as a wide one. Within a block, each column counts in
    proportion to its `relevance`.
    """
    from scipy.linalg import solve

    factor, offset = standardising(features)
    shares = relevance.copy()
    for block in blocks:
        shares[block] /= shares[block].sum()
    factor = factor * np.sqrt(shares)
    offset = offset * np.sqrt(shares)

    rows = np.random.default_rng(seed).permutation(len(features))[:_MOST_KERNEL_ROWS]
    is_exact = len(rows) <= EXACT_KERNEL_ROWS
    points = features[rows] * factor + offset
    centres = points if is_exact else points[:_LANDMARKS]
    mean = targets.mean(axis=0)

    kernel = np.zeros((len(points), len(centres)))
    kernel_share = 1 / (len(blocks) * len(gammas))
    terms = []
    for block in blocks:
        block_centres = centres[:, block]
        squares = _squared_distances(points[:, block], block_centres)
        # This map picks the block's columns out of all the columns, and scales them.
        mapping = np.zeros((len(block), block.sum()))
        mapping[block, np.arange(block.sum())] = factor[block]
        for gamma in gammas:
            kernel += np.exp(-gamma * squares) * kernel_share
            term = Term(
                weights=mapping,
                bias=offset[block],
                factor=kernel_share,
                points=block_centres,
                gamma=gamma,
                kernel_bias=mean,
            )
            terms.append(term)

    right_side = targets[rows] - mean
    identity = np.eye(len(centres))
    if is_exact:
        system = kernel
        regulariser = identity
    else:
        system = kernel.T @ kernel
        regulariser = kernel[:_LANDMARKS] + 1e-6 * identity
        right_side = kernel.T @ right_side
    fits = []
    for penalty in penalties:
        weights = solve(system + penalty * regulariser, right_side, assume_a="sym")
        fits.append([replace(term, kernel_weights=weights) for term in terms])
    return fits


def _squared_distances(points: Floats, centres: Floats) -> Floats:
    """Return the squared distance of each point from each centre, (points, centres)."""
    point_squares = (points * points).sum(axis=1)[:, None]
    centre_squares = (centres * centres).sum(axis=1)
    return np.asarray(point_squares + centre_squares - 2 * points @ centres.T)
