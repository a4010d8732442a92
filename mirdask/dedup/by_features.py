"""Finding the copies of a recording by their equal or nearly equal feature values.

Two rows are nearly equal if more than half of their columns differ by less than a threshold.
That ignores the few columns which a codec or a change of gain moves far.
"""

import numpy as np

from mirdask.arrays import Floats, Ints

#: The factor that turns a median absolute deviation into a standard deviation, for normal data.
_MAD_TO_DEVIATION = 1.4826
#: Each row is compared with this many nearest rows, of which the row itself is one.
_NEIGHBOURS = 6
#: The nearest rows are searched for on this many principal axes.
_SEARCH_AXES = 12


def duplicate_rows(features: Floats, classes: Ints, *, exact: bool = False) -> list[list[int]]:
    """Return the sets of rows that are equal or, unless `exact` is set, nearly equal.

    `features` has the shape (rows, columns), with NaN for a missing value. `classes` holds each
    row's class code, and serves to measure how much a column varies within a class.
    """
    finite = np.isfinite(features)
    usual_columns = np.flatnonzero(finite.mean(axis=0) > 0.5)
    is_complete = np.asarray(finite[:, usual_columns].all(axis=1))
    rows = np.flatnonzero(is_complete)
    pairs = rows[_pairs(features[np.ix_(rows, usual_columns)], classes[rows], exact)]
    if not is_complete.all():
        # Short tracks lack some families. They are compared on the columns that every row has.
        more_pairs = _pairs(features[:, finite.all(axis=0)], classes, exact)
        has_incomplete_row = ~is_complete[more_pairs].all(axis=1)
        pairs = np.concatenate([pairs, more_pairs[has_incomplete_row]])
    sets: dict[int, list[int]] = {}
    for row, component in enumerate(component_labels(len(features), pairs).tolist()):
        sets.setdefault(component, []).append(row)
    return [members for members in sets.values() if len(members) > 1]


def component_labels(size: int, pairs: Ints) -> Ints:
    """Return the number of the connected component of each of `size` items.

    `pairs` has the shape (pairs, 2). Two items get the same number if pairs join them, directly
    or through other items.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    edges = coo_array((np.ones(len(pairs)), (pairs[:, 0], pairs[:, 1])), shape=(size, size))
    codes: Ints = connected_components(edges, directed=False)[1]
    return codes


def _pairs(values: Floats, classes: Ints, exact: bool) -> Ints:
    """Return pairs of rows that are copies. A row may also be paired with itself."""
    if not values.size:
        return np.empty((0, 2), int)
    first_row_by_bytes: dict[bytes, int] = {}
    first_equal_rows = []
    for row, vector in enumerate(values):
        first_equal_rows.append(first_row_by_bytes.setdefault(vector.tobytes(), row))
    equal_pairs = np.column_stack([np.arange(len(values)), first_equal_rows])
    if exact:
        return equal_pairs
    distinct = np.array(list(first_row_by_bytes.values()))
    near_pairs = distinct[_near_pairs(values[distinct], classes[distinct])]
    return np.concatenate([equal_pairs, near_pairs])


def _near_pairs(values: Floats, classes: Ints) -> Ints:
    """Return pairs of rows that nearly agree in more than half of the columns that vary."""
    spread = _spread_within_classes(values, classes)
    if len(values) < 2 or not spread.any():
        return np.empty((0, 2), int)
    varies = spread > 0
    scores = (values - np.median(values, axis=0))[:, varies] / spread[varies]
    threshold = _threshold(scores.shape[1])
    pairs = []
    for neighbour in _nearest_rows(scores).T:
        agreeing_share = (np.abs(scores - scores[neighbour]) < threshold).mean(axis=1)
        close = np.flatnonzero(agreeing_share > 0.5)
        pairs.append(np.column_stack([close, neighbour[close]]))
    return np.concatenate(pairs)


def _spread_within_classes(values: Floats, classes: Ints) -> Floats:
    """Estimate each column's standard deviation within a class. Medians resist outliers."""
    centred = values.copy()
    for code in np.unique(classes):
        centred[classes == code] -= np.median(values[classes == code], axis=0)
    spread: Floats = _MAD_TO_DEVIATION * np.median(np.abs(centred), axis=0)
    return spread


def _threshold(columns: int) -> float:
    """Return the difference, in within-class deviations, below which two values agree.

    With few columns two different tracks agree by chance more easily, so the threshold is lower.
    """
    if columns >= 64:
        return 0.12
    if columns >= 32:
        return 0.08
    return 0.04


def _nearest_rows(scores: Floats) -> Ints:
    """Return the approximately nearest rows of each row, with the shape (rows, neighbours).

    A tree over the principal axes keeps the search from taking quadratic time.
    """
    from scipy.spatial import KDTree

    bounded = np.arcsinh(scores)  # so that outliers do not decide the axes
    _, eigenvectors = np.linalg.eigh((bounded.T @ bounded).astype(np.float64))
    points = bounded @ eigenvectors[:, -_SEARCH_AXES:]
    neighbours: Ints = KDTree(points).query(points, min(_NEIGHBOURS, len(points)), eps=2)[1]
    return neighbours
