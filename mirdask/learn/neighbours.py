"""Finding the tracks whose features are nearest to those of a given track."""

import numpy as np

from mirdask.arrays import Floats, Ints

#: In standard deviations. A larger difference in one column only says "unlike", and its size would
#: outweigh all the other columns.
_LARGEST_DIFFERENCE = 4


def nearest(features: Floats, query: Floats) -> tuple[Ints, Floats]:
    """Return the rows of `features` by rising distance from `query`, and their distances.

    The distance is the root mean square of the standardised differences. Columns that the query
    lacks do not count. A row that lacks one of the other columns is left out.
    """
    known = np.isfinite(query)
    rows = np.flatnonzero(np.isfinite(features[:, known]).all(axis=1))
    if not len(rows) or not known.any():
        return rows[:0], np.empty(0)
    values = features[np.ix_(rows, known)]
    spread = values.std(axis=0, dtype=np.float64)
    differences = np.abs(values - query[known]) / np.where(spread > 0, spread, np.inf)
    differences = np.minimum(differences, _LARGEST_DIFFERENCE)
    distances = np.sqrt((differences**2).mean(axis=1))
    order = np.argsort(distances, kind="stable")
    return rows[order], distances[order]
