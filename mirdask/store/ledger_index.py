"""Ledgers loaded into SQLite, and the rules for choosing among several copies of a track.

A table may have millions of tracks. Planning a run, altering a table and merging tables therefore
look tracks up in a temporary database on disk, so that memory does not grow with the table.
"""

import sqlite3
from collections import Counter
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any, NamedTuple, Self

from mirdask.store.backend.folder import Folder
from mirdask.store.format.ledger import LedgerEntry, read_entries

#: The origin of the ledgers of OUT itself. The inputs of a merge count from 1.
OUT_ORIGIN = 0
_COLUMNS = ("origin", "part", "place", "path", *LedgerEntry._fields)


class PartLedger(NamedTuple):
    """The ledger of one part, ready to be put into a `LedgerIndex`."""

    part: str
    entries: Sequence[LedgerEntry]
    #: The number of the table that the part belongs to.
    origin: int = OUT_ORIGIN
    #: The `path` column of the part's rows, by track id. Only a merge needs it.
    paths: Mapping[str, str | None] = {}


class StoredCopy(NamedTuple):
    """One ledger entry, with where it was found.

    A track normally has one copy. It has several if more than one merge input holds it, or if
    somebody copied parts into OUT by hand.
    """

    origin: int
    part: str
    #: The position of the entry in the part's ledger, from 0.
    place: int
    path: str | None
    entry: LedgerEntry


def read_ledgers(folder: Folder, parts: Iterable[str]) -> Iterator[PartLedger]:
    """Read the ledgers of these parts, one at a time."""
    for part in parts:
        yield PartLedger(part, read_entries(folder, part))


class LedgerIndex:
    """The entries of many ledgers in one SQL table, indexed by track id. `load` makes an index.

    The SQL table has a row for each `StoredCopy`. Its columns are `origin`, `part`, `place`, `path`
    and the fields of `LedgerEntry`. The caller owns the database and names the table, so that it
    can join the table with tables of its own.
    """

    def __init__(self, database: sqlite3.Connection, table: str) -> None:
        self._database = database
        self._table = table
        #: How many entries were loaded from each ledger, by origin and part.
        self.entry_counts: Counter[tuple[int, str]] = Counter()

    @classmethod
    def load(cls, database: sqlite3.Connection, table: str, ledgers: Iterable[PartLedger]) -> Self:
        """Put ledgers into a new SQL table, which replaces any table of the same name."""
        index = cls(database, table)
        database.execute(f"drop table if exists {table}")
        database.execute(f"create table {table} ({', '.join(_COLUMNS)})")
        insert = f"insert into {table} values ({', '.join('?' * len(_COLUMNS))})"
        for part, entries, origin, paths in ledgers:
            rows = (
                (origin, part, place, paths.get(entry.track_id), *entry)
                for place, entry in enumerate(entries)
            )
            database.executemany(insert, rows)
            index.entry_counts[origin, part] = len(entries)
        database.execute(f"create index {table}_ids on {table} (track_id)")
        return index

    def copies_of(self, track_id: str) -> list[StoredCopy]:
        """Return the copies of one track, in the order in which they were loaded."""
        query = f"select * from {self._table} where track_id = ? order by rowid"
        return list(map(_to_copy, self._database.execute(query, (track_id,))))

    def copies_by_track(self, *, only_repeated: bool = False) -> Iterator[list[StoredCopy]]:
        """Yield each track's copies, as `copies_of` gives them.

        With `only_repeated`, tracks that have a single copy are left out.
        """
        condition = "1"
        if only_repeated:
            repeated_ids = f"select track_id from {self._table} group by 1 having count(*) > 1"
            condition = f"track_id in ({repeated_ids})"
        query = f"select * from {self._table} where {condition} order by track_id, rowid"
        copies = map(_to_copy, self._database.execute(query))
        for _, group in groupby(copies, key=lambda copy: copy.entry.track_id):
            yield list(group)

    def remove(self, copy: StoredCopy) -> None:
        """Remove a copy from the index. The files in OUT are not touched."""
        self._database.execute(
            f"""delete from {self._table}
            where track_id = ? and origin = ? and part = ? and place = ?""",
            (copy.entry.track_id, copy.origin, copy.part, copy.place),
        )


def _to_copy(row: tuple[Any, ...]) -> StoredCopy:
    origin, part, place, path, *fields = row
    return StoredCopy(origin, part, place, path, LedgerEntry._make(fields))


def of_current_file(
    copies: Sequence[StoredCopy], current_stamps: Container[str | None]
) -> Sequence[StoredCopy]:
    """Return the copies that were made from the file as it is today, or all if there are none."""
    return [copy for copy in copies if copy.entry.stamp in current_stamps] or copies


def best_copy(
    copies: Iterable[StoredCopy], is_up_to_date: Callable[[LedgerEntry], bool]
) -> StoredCopy:
    """Choose which copy of a track to keep. The caller first narrows them with `of_current_file`.

    The first of these rules that tells two copies apart decides:

    1. A copy with rows is better than a failure.
    2. A copy for which `is_up_to_date` is true is better.
    3. A copy with clips is better.
    4. A copy from a later merge input is better.
    5. The copy that was loaded first is better.
    """

    def rank(copy: StoredCopy) -> tuple[bool, bool, bool, int]:
        entry = copy.entry
        return entry.has_rows, is_up_to_date(entry), bool(entry.has_clips), copy.origin

    return max(copies, key=rank)
