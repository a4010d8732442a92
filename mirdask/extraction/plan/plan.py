"""What a run has to do: the listing compared with what is stored. Making it changes nothing."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from mirdask.corpus.listing import Listing
from mirdask.corpus.track import Track
from mirdask.corpus.track_table import TRACK_COLUMNS, to_track
from mirdask.errors import TRANSIENT_REASONS
from mirdask.extraction.plan.renames import ReadDigests, recognise
from mirdask.store.backend.folder import Folder
from mirdask.store.format.parts import read_ledger
from mirdask.store.format.schema import metadata_digest

_STORED_COLUMNS = [
    "track_id",
    "stamp",
    "description",
    "clipped",
    "reason",
    "limits",
    "digest",
    "framed",
]
_JOINED = "listed left join stored using (track_id)"


class Plan:
    """Works in the listing's database, so that it too takes no memory for a large collection."""

    def __init__(
        self,
        listing: Listing,
        folder: Folder,
        parts: Sequence[str],
        read_digests: ReadDigests,
        *,
        limits: str,
        clips: bool,
        retry_failed: bool,
        prune: bool,
        framed: str | None,
    ) -> None:
        """`framed` is the settings of the frames to write. None keeps to those that OUT has."""
        self._database = database = listing.database
        for table in (
            "stored",
            "gone",
            "pending",
            "moves",
            "orphans",
            "sought",
        ):  # of an earlier plan
            database.execute(f"drop table if exists {table}")
        self._label_from = listing.label_from
        #: How many tracks each part's ledger has.
        self.entries = dict.fromkeys(parts, 0)
        self._load(folder)
        #: For each part with second copies of tracks, their places in its ledger.
        self.doubled = self._drop_doubles()
        found = database.execute("select framed from stored where framed is not null").fetchone()
        self.framed: str | None = framed or (found and found[0])
        self.recognised = recognise(listing, read_digests)
        #: Why stored tracks were not found, where that is no proof that they are gone.
        self.out_of_reach: Counter[str] = Counter()
        self._find_gone(listing)
        passing = ", ".join(f"'{reason}'" for reason in TRANSIENT_REASONS)
        # Tracks that replace rows go part by part, so that each part is rewritten only briefly.
        database.execute(
            f"""create table pending as select listed.rowid as listed_row, part from {_JOINED}
            where part is null
               or (listed.stamp is not null and listed.stamp is not stored.stamp)
               or (listed.stamp is not null and reason is null and :clips and not clipped)
               or (listed.stamp is not null and reason is null and framed is not :framed)
               or (listed.stamp is null and :prune and track_id in (select track_id from gone))
               or (reason in ({passing}) and :retry)
               or (reason in ('too_long', 'undecodable') and limits != :limits)
            order by part, listed.rowid""",
            {
                "clips": clips,
                "retry": retry_failed,
                "limits": limits,
                "prune": prune,
                "framed": self.framed,
            },
        )
        self.pending = self._count("pending")
        self.redone = self._count("pending where part is not null")
        self.vanished = self._count("gone")
        #: Tracks in the features table, and how many of those are gone.
        self.with_rows = self._count("stored where reason is null")
        self.gone_with_rows = self._count("gone where reason is null")

    def tracks(self) -> Iterator[Track]:
        query = f"""select {TRACK_COLUMNS} from pending join listed on listed.rowid = listed_row
            order by pending.rowid"""
        return map(to_track, self._database.execute(query))

    def stored_ids(self) -> Iterator[str]:
        return (row[0] for row in self._database.execute("select track_id from stored"))

    def current(self, condition: str) -> tuple[Iterator[Track], int]:
        """The tracks whose rows are of today's file and that meet a condition, and how many."""
        rows = f"{_JOINED} where reason is null and listed.stamp = stored.stamp and {condition}"
        query = f"select {TRACK_COLUMNS} from {rows} order by part, listed.rowid"
        return map(to_track, self._database.execute(query)), self._count(rows)

    def unclipped(self) -> Iterator[str]:
        """The listed tracks of which no clip is on record."""
        query = f"select track_id from {_JOINED} where clipped is not 1 order by listed.rowid"
        return (row[0] for row in self._database.execute(query))

    def parts_holding(self, track_ids: Iterable[str]) -> dict[str, set[str]]:
        """The parts in which these tracks were stored when the run began."""
        holders: dict[str, set[str]] = {}
        query = "select part from stored where track_id = ?"
        for track_id in track_ids if self.redone else ():
            for (part,) in self._database.execute(query, (track_id,)):
                holders.setdefault(part, set()).add(track_id)
        return holders

    def has_sound_rows(self, track: Track) -> bool:
        """Whether rows are stored of which nothing says that they are outdated."""
        query = """select 1 from stored where track_id = ? and reason is null
            and (stamp is null or stamp = ?) and track_id not in (select track_id from gone)"""
        return bool(self._database.execute(query, (track.track_id, track.stamp)).fetchone())

    def gone(self) -> Iterator[tuple[str, set[str]]]:
        """Part by part, the stored tracks that the source is known to have no longer."""
        for (part,) in self._database.execute("select distinct part from gone").fetchall():
            rows = self._database.execute("select track_id from gone where part = ?", (part,))
            yield part, {row[0] for row in rows}

    def redescribed(self) -> dict[str, int]:
        """Parts with tracks whose label, artist, path or carried columns changed, and how many."""
        query = f"""select part, description, {TRACK_COLUMNS} from {_JOINED}
            where part is not null and reason is null"""
        changed = dict(self._database.execute("select distinct part, 0 from moves"))
        for part, description, *row in self._database.execute(query):
            if description != metadata_digest(to_track(row), self._label_from):
                changed[part] = changed.get(part, 0) + 1
        return changed

    def move_of(self, track_id: str) -> tuple[str, str] | None:
        """The id and the stamp that a stored track has now, if they are new."""
        query = "select new_id, stamp from moves where old_id = ?"
        found: tuple[str, str] | None = self._database.execute(query, (track_id,)).fetchone()
        return found

    def track(self, track_id: str) -> Track | None:
        query = f"select {TRACK_COLUMNS} from listed where track_id = ?"
        row = self._database.execute(query, (track_id,)).fetchone()
        return to_track(row) if row else None

    def _load(self, folder: Folder) -> None:
        self._database.execute(f"create table stored (part, place, {', '.join(_STORED_COLUMNS)})")
        insert = f"insert into stored values (?, ?{', ?' * len(_STORED_COLUMNS)})"
        for part in self.entries:
            ledger = read_ledger(folder, part)
            self.entries[part] = len(ledger)
            rows = zip(*(ledger[name].to_pylist() for name in _STORED_COLUMNS), strict=True)
            self._database.executemany(insert, ((part, at, *row) for at, row in enumerate(rows)))
        self._database.execute("create index stored_ids on stored (track_id)")

    def _drop_doubles(self) -> dict[str, set[int]]:
        """Of a track's copies the one to keep is of today's file, and has rows."""
        copies = self._database.execute(
            """select number, part, place from (
                select stored.rowid as number, part, place, row_number() over (
                    partition by track_id order by stored.stamp is not listed.stamp,
                    reason is not null, stored.stamp is null, clipped is not 1, stored.rowid
                ) as rank from stored left join listed using (track_id)
                where track_id in (select track_id from stored group by 1 having count(*) > 1)
            ) where rank > 1"""
        ).fetchall()
        doubled: dict[str, set[int]] = {}
        for number, part, place in copies:
            self._database.execute("delete from stored where rowid = ?", (number,))
            doubled.setdefault(part, set()).add(place)
        return doubled

    def _find_gone(self, listing: Listing) -> None:
        def gone() -> Iterator[tuple[str, str, str | None]]:
            for part, track_id, reason, location in self._database.execute(
                """select part, track_id, reason, location from stored left join listed
                using (track_id) where listed.track_id is null
                or (listed.stamp is null and reason is null)"""
            ):
                if obstacle := listing.obstacle(track_id, location):
                    self.out_of_reach[obstacle] += 1
                else:
                    yield part, track_id, reason

        self._database.execute("create table gone (part, track_id primary key, reason)")
        self._database.executemany("insert into gone values (?, ?, ?)", gone())

    def _count(self, rows: str) -> int:
        return int(self._database.execute(f"select count(*) from {rows}").fetchone()[0])
