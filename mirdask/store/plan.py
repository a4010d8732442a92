"""What a run has to do: the listing compared with what is stored."""

from collections.abc import Iterable, Iterator

from mirdask.corpus.listing import TRACK_COLUMNS, Listing, to_track
from mirdask.corpus.track import Track
from mirdask.errors import PASSING_REASONS
from mirdask.store.folder import Folder
from mirdask.store.parts import list_parts, read_ledger
from mirdask.store.schema import FAILURES, FEATURES, description_of

_STORED_COLUMNS = ["track_id", "stamp", "description", "clipped", "reason", "limits"]
_JOINED = "listed left join stored using (track_id)"
_GONE = """stored left join listed using (track_id)
    where listed.track_id is null or (listed.stamp is null and stored.reason is null)"""


class Plan:
    """Works in the listing's database, so that it too takes no memory for a large collection."""

    def __init__(
        self,
        listing: Listing,
        folder: Folder,
        *,
        limits: str,
        clips: bool,
        retry_failed: bool,
        prune: bool,
    ) -> None:
        self._database = database = listing.database
        self._label_from = listing.label_from
        database.execute(f"create table stored (part, {', '.join(_STORED_COLUMNS)})")
        for part in [*list_parts(folder, FEATURES), *list_parts(folder, FAILURES)]:
            ledger = read_ledger(folder, part)
            rows = zip(*(ledger[name].to_pylist() for name in _STORED_COLUMNS), strict=True)
            insert = "insert into stored values (?, ?, ?, ?, ?, ?, ?)"
            database.executemany(insert, ((part, *row) for row in rows))
        database.execute("create index stored_ids on stored (track_id)")
        passing = ", ".join(f"'{reason}'" for reason in PASSING_REASONS)
        # Tracks that replace rows go part by part, so that each part is rewritten only briefly.
        database.execute(
            f"""create table pending as select listed.rowid as listed_row, part from {_JOINED}
            where part is null
               or (listed.stamp is not null and listed.stamp is not stored.stamp)
               or (listed.stamp is not null and reason is null and :clips and not clipped)
               or (listed.stamp is null and reason is null and :prune)
               or (reason in ({passing}) and :retry)
               or (reason in ('too_long', 'undecodable') and limits != :limits)
            order by part, listed.rowid""",
            {"clips": clips, "retry": retry_failed, "limits": limits, "prune": prune},
        )
        self.pending = self._count("pending")
        self.redone = self._count("pending where part is not null")
        self.vanished = self._count(_GONE)

    def tracks(self) -> Iterator[Track]:
        query = f"""select {TRACK_COLUMNS} from pending join listed on listed.rowid = listed_row
            order by pending.rowid"""
        return map(to_track, self._database.execute(query))

    def parts_holding(self, track_ids: Iterable[str]) -> dict[str, set[str]]:
        """The parts in which these tracks were stored when the run began."""
        holders: dict[str, set[str]] = {}
        query = "select part from stored where track_id = ?"
        for track_id in track_ids if self.redone else ():
            for (part,) in self._database.execute(query, (track_id,)):
                holders.setdefault(part, set()).add(track_id)
        return holders

    def gone(self) -> Iterator[tuple[str, set[str]]]:
        """Part by part, the stored tracks that the source no longer has."""
        for part in self._parts(_GONE):
            query = f"select track_id from {_GONE.replace('where', 'where part = ? and (')})"
            yield part, {row[0] for row in self._database.execute(query, (part,))}

    def redescribed(self) -> dict[str, int]:
        """Parts with tracks whose label, artist, path or carried columns changed, and how many."""
        query = f"""select part, description, {TRACK_COLUMNS} from {_JOINED}
            where part is not null and reason is null"""
        changed: dict[str, int] = {}
        for part, description, *row in self._database.execute(query):
            if description != description_of(to_track(row), self._label_from):
                changed[part] = changed.get(part, 0) + 1
        return changed

    def track(self, track_id: str) -> Track | None:
        query = f"select {TRACK_COLUMNS} from listed where track_id = ?"
        row = self._database.execute(query, (track_id,)).fetchone()
        return to_track(row) if row else None

    def _parts(self, rows: str) -> list[str]:
        return [row[0] for row in self._database.execute(f"select distinct part from {rows}")]

    def _count(self, rows: str) -> int:
        return int(self._database.execute(f"select count(*) from {rows}").fetchone()[0])
