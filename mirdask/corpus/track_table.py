"""Tracks in a temporary SQLite database, so that memory does not grow with their number."""

import json
import os
import sqlite3
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

from mirdask.corpus.track import Track

#: The columns to select from `listed` to get a row that `to_track` accepts.
TRACK_COLUMNS = ", ".join(f"listed.{name}" for name in Track._fields)
#: SQL conditions for the tracks whose files were found, and for the tracks whose files were not.
FILE_FOUND = "stamp is not null"
FILE_NOT_FOUND = "stamp is null"


def to_track(row: Iterable[Any]) -> Track:
    """Convert a row of the table `listed` to a Track."""
    track_id, location, stamp, size, label, artist, extras_json, line, start, stop = row
    extras = tuple(map(tuple, json.loads(extras_json))) if extras_json else ()
    location = os.fsdecode(location)
    return Track(track_id, location, stamp, size, label, artist, extras, line, start, stop)


def _to_row(track: Track) -> tuple[object, ...]:
    """Convert a Track to a row of the table `listed`."""
    track_id, location, stamp, size, label, artist, extras, line, start, stop = track
    extras_json = json.dumps(extras) if extras else None
    return (
        track_id,
        os.fsencode(location),
        stamp,
        size,
        label,
        artist,
        extras_json,
        line,
        start,
        stop,
    )


class TrackTable:
    """A sequence of tracks that lives on disk and can be queried with SQL.

    `database` is an SQLite connection, and its table `listed` has one row for each track. The
    columns are the fields of `Track`, with two differences. `location` is stored as bytes
    (`os.fsencode`), because a file's name need not be valid Unicode. `extras` is stored as JSON,
    or as null if it is empty. The order of `rowid` is the order of the tracks.

    The database is deleted by `close`.
    """

    def __init__(self) -> None:
        self.database = sqlite3.connect("")  # An empty name gives a temporary file.
        self._create_table()

    def __len__(self) -> int:
        return self.number("1")

    def __iter__(self) -> Iterator[Track]:
        return self.where("1")

    def close(self) -> None:
        """Delete the database."""
        self.database.close()

    def add(self, tracks: Iterable[Track]) -> None:
        """Append `tracks`, taking them from the iterable one at a time."""
        marks = ", ".join("?" * len(Track._fields))
        self.database.executemany(f"insert into listed values ({marks})", map(_to_row, tracks))

    def where(self, condition: str, *values: object) -> Iterator[Track]:
        """Iterate over the tracks that meet an SQL condition. `values` fill its `?` marks.

        The condition may end with `order by` or `limit`.
        """
        query = f"select {TRACK_COLUMNS} from listed where {condition}"
        return map(to_track, self.database.execute(query, values))

    def number(self, condition: str) -> int:
        """Count the tracks that meet an SQL condition."""
        query = f"select count(*) from listed where {condition}"
        return int(self.database.execute(query).fetchone()[0])

    def sample(self, size: int, condition: str = "1") -> list[Track]:
        """Return evenly spaced tracks that meet an SQL condition, the same ones every time.

        There are at least `size` of them if so many exist, and fewer than twice as many.
        """
        step = max(1, self.number(condition) // size)
        numbered = f"select rowid as at, row_number() over () as nth from listed where {condition}"
        return list(self.where(f"rowid in (select at from ({numbered}) where nth % ? = 0)", step))

    def label_counts(self) -> dict[str, int]:
        """Return the number of tracks that have each label."""
        query = "select label, count(*) from listed where label is not null group by 1"
        return dict(self.database.execute(query))

    def relabel(self, replacements: Mapping[str, str | None]) -> None:
        """Replace each label that is a key of `replacements`. The value None removes the label."""
        if not replacements:
            return
        self.database.create_function("relabelled", 1, lambda label: replacements.get(label, label))
        self.database.execute("update listed set label = relabelled(label)")

    def rewrite(self, change: Callable[[Track], Track], order: str = "rowid") -> None:
        """Replace every track with `change(track)`, and sort them by the SQL expression `order`.

        The table is built anew, so any index on it is lost.
        """
        self.database.execute("alter table listed rename to earlier")
        self._create_table()
        rows = self.database.execute(f"select * from earlier order by {order}")
        self.add(change(to_track(row)) for row in rows)
        self.database.execute("drop table earlier")

    def _create_table(self) -> None:
        self.database.execute(f"create table listed ({', '.join(Track._fields)})")
