"""Which copy of each track a merge keeps. It works on disk, so that memory does not grow."""

import sqlite3
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any, NamedTuple

from mirdask.errors import TRANSIENT_REASONS
from mirdask.files.access import file_info
from mirdask.files.urls import is_url
from mirdask.text import unstored

#: The origin of OUT's own tracks. The PARTs count from 1.
OWN = 0
_EXAMPLES = 3


class Copy(NamedTuple):
    origin: int
    part: str
    #: Among the part's entries.
    place: int
    track_id: str
    path: str | None
    stamp: str | None
    digest: str | None
    description: str | None
    reason: str | None
    limits: str | None
    clipped: bool | None


class MergeIndex:
    def __init__(self) -> None:
        self._database = sqlite3.connect("")
        self._database.execute(f"create table copies ({', '.join(Copy._fields)})")
        self._database.execute("create table taken (origin, part, place, track_id, clipped)")
        #: Tracks to copy that OUT lacks, and those that replace its own.
        self.added = self.replaced = 0
        #: Tracks that several PARTs hold.
        self.shared = 0
        #: Ids that stand for different bytes in different tables, and the first few.
        self.conflicts, self.examples = 0, list[str]()

    def close(self) -> None:
        self._database.close()

    def add(self, origin: int, part: str, entries: Iterable[Mapping[str, Any]]) -> None:
        rows = (
            (origin, part, place, *map(entry.get, Copy._fields[3:]))
            for place, entry in enumerate(entries)
        )
        marks = ", ".join("?" * len(Copy._fields))
        self._database.executemany(f"insert into copies values ({marks})", rows)

    def decide(self) -> None:
        self._database.execute("create index copies_by_id on copies (track_id, origin)")
        self._database.executemany("insert into taken values (?, ?, ?, ?, ?)", self._winners())
        self._database.execute("create index taken_by_part on taken (origin, part)")

    def places(self, origin: int, part: str) -> set[int]:
        query = "select place from taken where origin = ? and part = ?"
        return {place for (place,) in self._database.execute(query, (origin, part))}

    def displaced(self, origin: int, part: str) -> dict[str, set[str]]:
        """OUT's parts, with those of their tracks that this part replaces."""
        query = """select copies.part, track_id from taken cross join copies using (track_id)
            where taken.origin = ? and taken.part = ? and copies.origin = ?"""
        holders: dict[str, set[str]] = {}
        for holder, track_id in self._database.execute(query, (origin, part, OWN)):
            holders.setdefault(holder, set()).add(track_id)
        return holders

    def newly_clipped(self) -> Iterator[str]:
        query = """select track_id from taken where clipped and not exists (select 1 from copies
            where copies.track_id = taken.track_id and origin = ? and clipped)"""
        return (track_id for (track_id,) in self._database.execute(query, (OWN,)))

    def _winners(self) -> Iterator[tuple[object, ...]]:
        rows = self._database.execute("select * from copies order by track_id, origin")
        for track_id, group in groupby(map(Copy._make, rows), key=lambda copy: copy.track_id):
            copies = list(group)
            self.shared += len({copy.origin for copy in copies} - {OWN}) > 1
            if len({copy.digest for copy in copies} - {None}) > 1:
                self.conflicts += 1
                self.examples = [*self.examples, track_id][:_EXAMPLES]
            if (best := _best(copies)).origin != OWN:
                self.replaced += copies[0].origin == OWN
                self.added += copies[0].origin != OWN
                yield *best[:4], best.clipped


def _best(copies: Sequence[Copy]) -> Copy:
    """That of today's file, else the last one named; but rows before a failure on the same file."""
    if len({copy.stamp for copy in copies}) > 1:
        paths = {unstored(copy.path) for copy in copies if copy.path and not is_url(copy.path)}
        today = {facts.stamp for facts in map(file_info, paths) if facts}
        copies = [copy for copy in copies if copy.stamp in today] or copies
    last = max(copies, key=lambda c: (c.reason not in TRANSIENT_REASONS, bool(c.stamp), c.origin))
    best = max(
        (c for c in copies if c.stamp == last.stamp or (c.digest and c.digest == last.digest)),
        key=lambda c: (not c.reason, c.description == last.description, bool(c.clipped), c.origin),
    )
    own = copies[0]
    is_held = own.origin == OWN and own[5:] == best[5:] and (own.stamp or own.reason)
    return own if is_held else best
