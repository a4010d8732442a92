"""The tracks nearest to one."""

import numpy as np

from mirdask.arrays import Floats, Ints


def nearest(features: Floats, query: Floats) -> tuple[Ints, Floats]:
    """Rows by rising distance, with the root mean square of their standardised differences.

    Columns that the query lacks do not count, and rows that lack one of the rest are left out.
    """
    known = np.isfinite(query)
    rows = np.flatnonzero(np.isfinite(features[:, known]).all(axis=1))
    if not len(rows) or not known.any():
        return rows[:0], np.empty(0)
    values = features[np.ix_(rows, known)]
    spread = values.std(axis=0, dtype=np.float64)
    # Beyond four deviations a difference says "unlike", and its size would only drown the rest.
    gaps = np.minimum(np.abs(values - query[known]) / np.where(spread > 0, spread, np.inf), 4)
    distances = np.sqrt((gaps**2).mean(axis=1))
    order = np.argsort(distances, kind="stable")
    return rows[order], distances[order]
