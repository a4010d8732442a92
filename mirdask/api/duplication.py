"""The tracks of an OUT that hold the same recording."""

from mirdask.learn.copies import Duplicate, duplicate_pairs
from mirdask.notebook import Records
from mirdask.store.reader import Tables
from mirdask.text import Location


def duplicates(out: Location) -> list[Duplicate]:
    """Named tuples of `a`, `b`, `offset_s`, `overlap_s`, `best` and `why`, in the order of the ids.

    `b` starts at second `offset_s` of `a`. The table needs the family `fingerprint`.
    """
    return Records(duplicate_pairs(Tables(out)))
