"""The tracks of an OUT that hold the same recording."""

from mirdask.dedup.by_fingerprint import Duplicate, duplicate_pairs
from mirdask.files.urls import Location
from mirdask.notebook import Records
from mirdask.store.reader import Tables


def duplicates(out: Location) -> list[Duplicate]:
    """The pairs of tracks that hold the same recording.

    Parameters
    ----------
    out : path or URL
        A table with the family `fingerprint`.

    Returns
    -------
    list
        Named tuples of `a`, `b`, `offset_s`, `overlap_s`, `best` and `why`, in the order of the
        ids. `b` starts at second `offset_s` of `a`.

    Raises
    ------
    MirdaskError
        The table has no fingerprints.

    Examples
    --------
    >>> _ = mirdask.extract("music/rock", "prints", features="fingerprint", scheduler="threads")
    >>> mirdask.duplicates("prints")
    []
    """
    return Records(duplicate_pairs(Tables(out)))
