"""Tracks that are the same recording, told by their features."""

import numpy as np

from mirdask.arrays import Floats, Ints

# The median over the columns of the difference, in within-class deviations. A median passes over
# the few columns that a codec or a gain moves. Narrow tables need closer agreement.
_THRESHOLD_FROM_WIDTH = {64: 0.12, 32: 0.08, 0: 0.04}
_NEIGHBOURS, _SEARCH_AXES = 6, 12


def find_duplicates(features: Floats, classes: Ints, *, exact: bool = False) -> list[list[int]]:
    """Sets of rows that are equal or, unless `exact`, nearly so."""
    finite = np.isfinite(features)
    usual = finite.mean(axis=0) > 0.5
    whole = np.asarray(finite[:, usual].all(axis=1))
    rows = np.flatnonzero(whole)
    pairs = rows[_pairs(features[np.ix_(rows, usual)], classes[rows], exact)]
    if not whole.all():  # short tracks lack some families, and are compared on the others
        more = _pairs(features[:, finite.all(axis=0)], classes, exact)
        pairs = np.concatenate([pairs, more[~whole[more].all(axis=1)]])
    sets: dict[int, list[int]] = {}
    for row, component in enumerate(components(len(features), pairs).tolist()):
        sets.setdefault(component, []).append(row)
    return [members for members in sets.values() if len(members) > 1]


def _pairs(values: Floats, classes: Ints, exact: bool) -> Ints:
    if not values.size:
        return np.empty((0, 2), int)
    first_equal: dict[bytes, int] = {}
    equal = np.array([first_equal.setdefault(row.tobytes(), at) for at, row in enumerate(values)])
    pairs = np.column_stack([np.arange(len(values)), equal])
    if exact:
        return pairs
    distinct = np.array(list(first_equal.values()))
    return np.concatenate([pairs, distinct[_near_pairs(values[distinct], classes[distinct])]])


def components(size: int, pairs: Ints) -> Ints:
    """A code for each item, equal for items that pairs join directly or through others."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    edges = coo_array((np.ones(len(pairs)), (pairs[:, 0], pairs[:, 1])), shape=(size, size))
    codes: Ints = connected_components(edges, directed=False)[1]
    return codes


def _near_pairs(values: Floats, classes: Ints) -> Ints:
    from scipy.spatial import KDTree

    centred = values.copy()
    for code in np.unique(classes):
        centred[classes == code] -= np.median(values[classes == code], axis=0)
    spread = 1.4826 * np.median(np.abs(centred), axis=0)  # a deviation that outliers do not move
    if len(values) < 2 or not spread.any():
        return np.empty((0, 2), int)
    scores = (values - np.median(values, axis=0))[:, spread > 0] / spread[spread > 0]
    # Candidates come from the main axes, so that the search is not quadratic.
    bounded = np.arcsinh(scores)
    axes = np.linalg.eigh((bounded.T @ bounded).astype(np.float64))[1][:, -_SEARCH_AXES:]
    points = bounded @ axes
    neighbours = KDTree(points).query(points, min(_NEIGHBOURS, len(points)), eps=2)[1]
    threshold = next(t for least, t in _THRESHOLD_FROM_WIDTH.items() if scores.shape[1] >= least)
    pairs = []
    for others in neighbours.T:
        agreeing = (np.abs(scores - scores[others]) < threshold).mean(axis=1)
        close = np.flatnonzero(agreeing > 0.5)
        pairs.append(np.column_stack([close, others[close]]))
    return np.concatenate(pairs)
