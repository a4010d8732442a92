"""Tracks in a temporary database, so that memory does not grow with them."""

import json
import os
import sqlite3
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

from mirdask.corpus.track import Track

#: Selects what `to_track` takes.
TRACK_COLUMNS = ", ".join(f"listed.{name}" for name in Track._fields)


def to_track(row: Iterable[Any]) -> Track:
    track_id, location, stamp, size, label, artist, extras, *rest = row
    carried = tuple(map(tuple, json.loads(extras))) if extras else ()
    return Track(track_id, os.fsdecode(location), stamp, size, label, artist, carried, *rest)


class TrackTable:
    """The table `listed` of `database` has one row a track, with the fields of Track."""

    def __init__(self) -> None:
        self.database = sqlite3.connect("")  # on disk, and gone when closed
        self._create()

    def __len__(self) -> int:
        return self.number("1")

    def __iter__(self) -> Iterator[Track]:
        return self.where("1")

    def close(self) -> None:
        self.database.close()

    def add(self, tracks: Iterable[Track]) -> None:
        rows = (
            (t[0], os.fsencode(t[1]), *t[2:6], json.dumps(t.extras) if t.extras else None, *t[7:])
            for t in tracks
        )
        marks = ", ".join("?" * len(Track._fields))
        self.database.executemany(f"insert into listed values ({marks})", rows)

    def where(self, condition: str, *values: object) -> Iterator[Track]:
        query = f"select {TRACK_COLUMNS} from listed where {condition}"
        return map(to_track, self.database.execute(query, values))

    def number(self, condition: str) -> int:
        query = f"select count(*) from listed where {condition}"
        return int(self.database.execute(query).fetchone()[0])

    def sample(self, most: int, condition: str = "1") -> list[Track]:
        """Evenly spaced, and the same every time."""
        step = max(1, self.number(condition) // most)
        numbered = f"select rowid as at, row_number() over () as nth from listed where {condition}"
        return list(self.where(f"rowid in (select at from ({numbered}) where nth % ? = 0)", step))

    def labels(self) -> dict[str, int]:
        query = "select label, count(*) from listed where label is not null group by 1"
        return dict(self.database.execute(query))

    def relabel(self, new: Mapping[str, str | None]) -> None:
        if new:
            self.database.create_function("relabelled", 1, lambda label: new.get(label, label))
            self.database.execute("update listed set label = relabelled(label)")

    def rewrite(self, change: Callable[[Track], Track], order: str = "rowid") -> None:
        self.database.execute("alter table listed rename to earlier")
        self._create()
        rows = self.database.execute(f"select * from earlier order by {order}")
        self.add(change(to_track(row)) for row in rows)
        self.database.execute("drop table earlier")

    def _create(self) -> None:
        self.database.execute(f"create table listed ({', '.join(Track._fields)})")
