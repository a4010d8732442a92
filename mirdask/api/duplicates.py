"""`mirdask.duplicates`: find the stored tracks that hold the same recording."""

from mirdask.dedup.by_fingerprint import Duplicate, duplicate_pairs
from mirdask.files.urls import Location
from mirdask.notebook import Records
from mirdask.store.reader import Tables


def duplicates(out: Location) -> list[Duplicate]:
    """Return the pairs of tracks that hold the same recording, and say which copy is better.

    Parameters
    ----------
    out : path or URL
        A folder that `extract` wrote with the family `fingerprint`.

    Returns
    -------
    list
        A named tuple for each pair, sorted by track id. `a` and `b` are the two track ids.
        Track `b` starts at second `offset_s` of track `a`, and the two agree for `overlap_s`
        seconds. `best` is the id of the better copy, and `why` names the test that decided.

    Raises
    ------
    UsageError
        `out` holds no table, or the table has no fingerprints.

    Examples
    --------
    >>> _ = mirdask.extract("music/rock", "rock-out", features="fingerprint", scheduler="threads")
    >>> mirdask.duplicates("rock-out")
    []
    """
    return Records(duplicate_pairs(Tables(out)))
