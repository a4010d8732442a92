"""Deciding which copy of each track a merge keeps, and where its attachments come from."""

import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from typing import Self

from mirdask.errors import TRANSIENT_REASONS
from mirdask.files.access import file_info
from mirdask.files.urls import is_url
from mirdask.store.attachment_kinds import AttachmentKind
from mirdask.store.format.ledger import LedgerEntry
from mirdask.store.ledger_index import (
    OUT_ORIGIN,
    LedgerIndex,
    PartLedger,
    StoredCopy,
    best_copy,
    of_current_file,
)
from mirdask.text import unstored

_MOST_EXAMPLES = 3


class MergeIndex:
    """The decisions of one merge, kept in a temporary database. `decide` makes them.

    The database has three SQL tables:

    - `copies` is a `LedgerIndex` of OUT and of all inputs.
    - `chosen` has the copies for which there is work to do. A copy of an input is to be taken into
      OUT. A copy of OUT's own stays, and is to get attachments from another copy.
    - `gaining` has the tracks that get a kind of attachment which they did not have in OUT.
    """

    def __init__(
        self, database: sqlite3.Connection, copies: LedgerIndex, kinds: Sequence[AttachmentKind]
    ) -> None:
        self._database = database
        self._copies = copies
        self._kinds = kinds
        #: How many tracks are new to OUT, and how many replace OUT's own copy.
        self.added = 0
        self.replaced = 0
        #: How many tracks are in more than one input.
        self.shared = 0
        #: How many ids stand for different audio in different tables, and the first few of them.
        self.conflicts = 0
        self.conflict_examples: list[str] = []

    @classmethod
    def decide(
        cls,
        database: sqlite3.Connection,
        ledgers: Iterable[PartLedger],
        kinds: Sequence[AttachmentKind],
    ) -> Self:
        """Load the ledgers and decide on every track. OUT's own ledgers must come first."""
        index = cls(database, LedgerIndex.load(database, "copies", ledgers), kinds)
        database.execute("create table chosen (origin, part, place, track_id, has_attachments)")
        database.execute("create table gaining (kind, track_id)")
        for copies in index._copies.copies_by_track():
            index._count_overlap(copies)
            index._decide_track(copies)
        database.execute("create index chosen_by_part on chosen (origin, part)")
        return index

    def entry_count(self, origin: int) -> int:
        """Return how many tracks, failed ones included, one table holds."""
        counts = self._copies.entry_counts
        return sum(count for (part_origin, _), count in counts.items() if part_origin == origin)

    def chosen(self, origin: int, part: str) -> dict[int, list[StoredCopy]]:
        """Return the places of a part's chosen copies, each with the sources of its attachments.

        The sources are the copies from which to take attachments, in the order to try them.
        """
        query = "select place, track_id, has_attachments from chosen where origin = ? and part = ?"
        sources_by_place: dict[int, list[StoredCopy]] = {}
        for place, track_id, has_attachments in self._database.execute(query, (origin, part)):
            sources_by_place[place] = []
            if has_attachments:
                copies = self._copies.copies_of(track_id)
                location = (origin, part, place)
                (winner,) = (c for c in copies if (c.origin, c.part, c.place) == location)
                sources_by_place[place] = _attachment_sources(winner, copies)
        return sources_by_place

    def displaced(self, origin: int, part: str) -> dict[str, set[str]]:
        """Return OUT's parts that hold tracks which an input's part replaces, with their ids."""
        # A cross join makes SQLite start from `chosen`, which has few rows for one part.
        query = """select copies.part, track_id from chosen cross join copies using (track_id)
            where chosen.origin = ? and chosen.part = ? and copies.origin = ?"""
        ids_by_part: dict[str, set[str]] = {}
        for out_part, track_id in self._database.execute(query, (origin, part, OUT_ORIGIN)):
            ids_by_part.setdefault(out_part, set()).add(track_id)
        return ids_by_part

    def has_tracks_gaining(self, kind: AttachmentKind) -> bool:
        """Return whether any track gets an attachment of this kind that it did not have in OUT."""
        query = "select 1 from gaining where kind = ?"
        return self._database.execute(query, (kind.name,)).fetchone() is not None

    def tracks_gaining(self, kind: AttachmentKind) -> Iterator[str]:
        """Return the ids of the tracks that get this attachment and did not have it in OUT."""
        rows = self._database.execute("select track_id from gaining where kind = ?", (kind.name,))
        return (track_id for (track_id,) in rows)

    def _count_overlap(self, copies: Sequence[StoredCopy]) -> None:
        """Count a track if several inputs hold it, and if its copies are of different audio."""
        if len({copy.origin for copy in copies} - {OUT_ORIGIN}) > 1:
            self.shared += 1
        if len({copy.entry.content_digest for copy in copies} - {None}) > 1:
            self.conflicts += 1
            if len(self.conflict_examples) < _MOST_EXAMPLES:
                self.conflict_examples.append(copies[0].entry.track_id)

    def _decide_track(self, copies: Sequence[StoredCopy]) -> None:
        """Choose one track's copy, and record it unless OUT already has just that."""
        winner = _choose_copy(copies)
        sources = _attachment_sources(winner, copies)
        available = [kind for kind in self._kinds if _any_has(sources, kind)]
        wanted = winner.entry
        for kind in available:
            wanted = kind.record(wanted, True)

        in_out = [copy for copy in copies if copy.origin == OUT_ORIGIN]
        if winner.origin == OUT_ORIGIN:
            if winner.entry == wanted:
                return
        elif not in_out:
            self.added += 1
        elif in_out[0].entry == wanted and not wanted.is_marked_for_redo:
            # Equal entries show that the rows are equal, unless the file version is unknown.
            return
        else:
            self.replaced += 1

        self._database.execute(
            "insert into chosen values (?, ?, ?, ?, ?)",
            (winner.origin, winner.part, winner.place, wanted.track_id, bool(available)),
        )
        for kind in available:
            if not _any_has(in_out, kind):
                row = (kind.name, wanted.track_id)
                self._database.execute("insert into gaining values (?, ?)", row)


def _choose_copy(copies: Sequence[StoredCopy]) -> StoredCopy:
    """Choose which copy of a track to keep.

    1. If the copies are of different file versions, only the copies of today's file count. This
       rule applies if the file is on a local disk and any copy was made from it.
    2. The copy of the last input decides which file, and which metadata, is the latest. A transient
       failure, and after that a copy without a file version, decides only if there is no other.
    3. Among the copies of that file, `best_copy` chooses. It prefers rows to a failure, and then
       the latest metadata.
    """
    if len(copies) == 1:
        return copies[0]
    if len({copy.entry.stamp for copy in copies}) > 1:
        copies = of_current_file(copies, _current_stamps(copies))

    def authority(copy: StoredCopy) -> tuple[bool, bool, int]:
        return copy.entry.reason not in TRANSIENT_REASONS, bool(copy.entry.stamp), copy.origin

    latest = max(copies, key=authority).entry
    of_latest_file = [
        copy
        for copy in copies
        if copy.entry.stamp == latest.stamp or _same_file(copy.entry, latest)
    ]
    return best_copy(
        of_latest_file, is_up_to_date=lambda entry: entry.metadata_digest == latest.metadata_digest
    )


def _current_stamps(copies: Sequence[StoredCopy]) -> set[str]:
    """Return the present versions of the local files at the copies' paths."""
    paths = {unstored(copy.path) for copy in copies if copy.path and not is_url(copy.path)}
    return {info.stamp for info in map(file_info, paths) if info}


def _same_file(first: LedgerEntry, second: LedgerEntry) -> bool:
    """Return whether two entries are known to have been made from the same bytes."""
    if first.content_digest and second.content_digest:
        return first.content_digest == second.content_digest
    return first.stamp is not None and first.stamp == second.stamp


def _attachment_sources(winner: StoredCopy, copies: Sequence[StoredCopy]) -> list[StoredCopy]:
    """Return the copies whose attachments fit the winner, starting with the winner itself.

    All tables have the same settings, so any copy of the same file has the same attachments. The
    winner can therefore take a kind that it lacks from another copy, and none is lost.
    """
    if not winner.entry.has_rows:
        return [winner]
    others = [copy for copy in copies if copy != winner and _same_file(copy.entry, winner.entry)]
    return [winner, *others]


def _any_has(copies: Iterable[StoredCopy], kind: AttachmentKind) -> bool:
    return any(kind.is_recorded(copy.entry) for copy in copies)
