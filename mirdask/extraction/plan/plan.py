"""What a run has to do: the listing compared with OUT's ledgers. Planning changes nothing in OUT.

The plan lives in the listing's temporary database, so it needs no memory for a large collection.
It joins these SQL tables:

- `listed` has the source's tracks. The listing owns it.
- `stored` is a `LedgerIndex` of OUT, with one row for each track.
- `renames` has the stored tracks that have a new id or file version. See `renames.py`.
- `gone` has the stored tracks that the source is known not to have any more.
- `pending` has the listed tracks that must be processed.

`listed.stamp is null` means that the file was not found. `stored.stamp is null` means that the
track is marked for redo. `LedgerEntry` explains both.
"""

import sqlite3
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from mirdask.corpus.listing import Listing
from mirdask.corpus.track import Track
from mirdask.corpus.track_table import TRACK_COLUMNS, to_track
from mirdask.errors import TRANSIENT_REASONS
from mirdask.extraction.plan.options import UpdateOptions
from mirdask.extraction.plan.renames import ReadDigests, RenameFinder
from mirdask.store.backend.folder import Folder
from mirdask.store.format.parts import list_parts
from mirdask.store.format.schema import FEATURES, metadata_digest
from mirdask.store.ledger_index import (
    OUT_ORIGIN,
    LedgerIndex,
    best_copy,
    of_current_file,
    read_ledgers,
)

#: Every listed track, with its ledger entry if it is stored. If it is not, `part` is null.
_LISTED_WITH_STORED = "listed left join stored using (track_id)"


@dataclass(frozen=True)
class Plan:
    """The differences between a listing and OUT, as they were when the run began.

    `make_plan` makes a plan. The methods query the listing's database, so a plan can be used only
    until the listing is closed or the next plan is made from it.
    """

    _listing: Listing
    _stored: LedgerIndex
    #: For each part that holds second copies of tracks, the positions of those in its ledger.
    surplus_places: dict[str, set[int]]
    #: The settings of the frames that every track is to have, or None for no frames.
    frame_settings_json: str | None
    #: How many stored tracks were recognised under a new id or file version.
    recognised: int
    #: How many stored tracks were not found but may still exist, by the obstacle that was met.
    out_of_reach: Counter[str]
    #: How many tracks must be processed, and how many of these are stored already.
    pending: int
    redone: int
    #: How many stored tracks are gone from the source.
    gone_tracks: int
    #: How many tracks the features table has, and how many of these are gone from the source.
    table_tracks: int
    gone_table_tracks: int

    @property
    def _database(self) -> sqlite3.Connection:
        return self._listing.database

    def tracks(self) -> Iterator[Track]:
        """Return the tracks that must be processed, in the order in which to process them."""
        query = f"""select {TRACK_COLUMNS} from pending join listed on listed.rowid = listed_row
            order by pending.rowid"""
        return map(to_track, self._database.execute(query))

    def tracks_missing_from(self, side_table: Folder) -> tuple[Iterator[Track], int]:
        """Return the tracks that a side table still lacks, and how many they are.

        A side table needs only the tracks whose rows in OUT were made from today's file. The
        extraction after the alteration processes all other tracks as a whole.
        """
        ledgers = read_ledgers(side_table, list_parts(side_table, FEATURES))
        LedgerIndex.load(self._database, "side_table", ledgers)
        missing = f"""{_LISTED_WITH_STORED} where reason is null and listed.stamp = stored.stamp
            and not exists (select 1 from side_table
                where side_table.track_id = listed.track_id and side_table.stamp = listed.stamp)"""
        query = f"select {TRACK_COLUMNS} from {missing} order by part, listed.rowid"
        return map(to_track, self._database.execute(query)), _count(self._database, missing)

    def stored_ids(self) -> Iterator[str]:
        """Return the ids of all stored tracks, with renamed tracks under their new ids."""
        return (track_id for (track_id,) in self._database.execute("select track_id from stored"))

    def ids_without_clips(self) -> Iterator[str]:
        """Return the ids of the listed tracks that have no clips on record."""
        query = f"""select track_id from {_LISTED_WITH_STORED} where has_clips is not 1
            order by listed.rowid"""
        return (track_id for (track_id,) in self._database.execute(query))

    def entry_count(self, part: str) -> int:
        """Return how many entries a part's ledger has, including second copies of tracks."""
        return self._stored.entry_counts[OUT_ORIGIN, part]

    def parts_holding(self, track_ids: Iterable[str]) -> dict[str, set[str]]:
        """Return the parts that hold any of these pending tracks, each with the ids it holds."""
        ids_by_part: dict[str, set[str]] = {}
        if not self.redone:
            return ids_by_part
        for track_id in track_ids:
            for copy in self._stored.copies_of(track_id):
                ids_by_part.setdefault(copy.part, set()).add(track_id)
        return ids_by_part

    def has_usable_rows(self, track: Track) -> bool:
        """Return whether a track has rows, and nothing shows that its file changed or is gone."""
        query = """select 1 from stored where track_id = ? and reason is null
            and (stamp is null or stamp = ?) and track_id not in (select track_id from gone)"""
        return bool(self._database.execute(query, (track.track_id, track.stamp)).fetchone())

    def gone(self) -> Iterator[tuple[str, set[str]]]:
        """Yield each part that holds tracks which are gone from the source, with their ids."""
        for (part,) in self._database.execute("select distinct part from gone").fetchall():
            rows = self._database.execute("select track_id from gone where part = ?", (part,))
            yield part, {track_id for (track_id,) in rows}

    def parts_with_new_metadata(self) -> dict[str, int]:
        """Return the parts in which a track was renamed or has new metadata.

        Each part comes with the number of its tracks whose path, label, artist or manifest
        columns changed. That number is 0 if only a file version changed.
        """
        changed = dict(self._database.execute("select distinct part, 0 from renames"))
        query = f"""select part, metadata_digest, {TRACK_COLUMNS} from {_LISTED_WITH_STORED}
            where part is not null and reason is null"""
        label_from = self._listing.label_from
        for part, stored_digest, *track_row in self._database.execute(query):
            if stored_digest != metadata_digest(to_track(track_row), label_from):
                changed[part] = changed.get(part, 0) + 1
        return changed

    def rename_of(self, track_id: str) -> tuple[str, str] | None:
        """Return the new id and file version of a stored track, or None if neither has changed."""
        query = "select new_id, stamp from renames where old_id = ?"
        rename: tuple[str, str] | None = self._database.execute(query, (track_id,)).fetchone()
        return rename

    def listed_track(self, track_id: str) -> Track | None:
        """Return the listed track with this id, or None if the source does not list it."""
        query = f"select {TRACK_COLUMNS} from listed where track_id = ?"
        row = self._database.execute(query, (track_id,)).fetchone()
        return to_track(row) if row else None


def make_plan(
    listing: Listing,
    folder: Folder,
    parts: Sequence[str],
    options: UpdateOptions,
    read_digests: ReadDigests,
) -> Plan:
    """Compare the listing with the ledgers of `parts`, and return what the run has to do.

    `read_digests` is called, and so starts the workers, only if some files may have been renamed.
    """
    database = listing.database
    stored = LedgerIndex.load(database, "stored", read_ledgers(folder, parts))
    surplus_places = _remove_surplus_copies(stored, database)
    if options.frames:
        frame_settings_json: str | None = options.frames.model_dump_json()
    else:
        frame_settings_json = _stored_frame_settings_json(database)

    renames = RenameFinder.start(listing)
    renames.match_by_file_version()
    candidates, candidate_count = renames.digest_candidates()
    if candidate_count:
        read_digests(candidates, candidate_count, renames.match_by_digest)  # starts the workers
    recognised = renames.finish()

    out_of_reach = _create_gone(listing)
    _create_pending(database, options, frame_settings_json)
    return Plan(
        listing,
        stored,
        surplus_places=surplus_places,
        frame_settings_json=frame_settings_json,
        recognised=recognised,
        out_of_reach=out_of_reach,
        pending=_count(database, "pending"),
        redone=_count(database, "pending where part is not null"),
        gone_tracks=_count(database, "gone"),
        table_tracks=_count(database, "stored where reason is null"),
        gone_table_tracks=_count(database, "gone where reason is null"),
    )


def _remove_surplus_copies(
    stored: LedgerIndex, database: sqlite3.Connection
) -> dict[str, set[int]]:
    """Leave only the best copy of each track in `stored`. Return where the other copies are."""
    surplus = []
    for copies in stored.copies_by_track(only_repeated=True):
        query = "select stamp from listed where track_id = ?"
        listed = database.execute(query, (copies[0].entry.track_id,)).fetchone()
        listed_stamp = listed[0] if listed else None
        best = best_copy(
            of_current_file(copies, {listed_stamp}),
            is_up_to_date=lambda entry: entry.stamp is not None,
        )
        surplus += [copy for copy in copies if copy is not best]

    places: dict[str, set[int]] = {}
    for copy in surplus:
        stored.remove(copy)
        places.setdefault(copy.part, set()).add(copy.place)
    return places


def _stored_frame_settings_json(database: sqlite3.Connection) -> str | None:
    """Return the settings of the stored tracks' frames, or None if no track has frames."""
    query = "select frame_settings_json from stored where frame_settings_json is not null"
    row = database.execute(query).fetchone()
    return str(row[0]) if row else None


def _create_gone(listing: Listing) -> Counter[str]:
    """Fill the SQL table `gone`, and return the obstacles that keep other tracks out of it.

    A stored track is absent if the source does not list it, or if it has rows and its listed file
    was not found. An absent track is gone unless an obstacle, such as an unmounted disk or a
    folder without permission, may be hiding its file.
    """
    database = listing.database
    obstacles: Counter[str] = Counter()

    def gone_tracks() -> Iterator[tuple[str, str, str | None]]:
        absent = """select part, track_id, reason, location from stored left join listed
            using (track_id) where listed.track_id is null
            or (listed.stamp is null and reason is null)"""
        for part, track_id, reason, location in database.execute(absent):
            obstacle = listing.obstacle(track_id, location)
            if obstacle:
                obstacles[obstacle] += 1
            else:
                yield part, track_id, reason

    database.execute("drop table if exists gone")
    database.execute("create table gone (part, track_id primary key, reason)")
    database.executemany("insert into gone values (?, ?, ?)", gone_tracks())
    return obstacles


def _create_pending(
    database: sqlite3.Connection, options: UpdateOptions, frame_settings_json: str | None
) -> None:
    """Fill the SQL table `pending` with the listed tracks that must be processed.

    Tracks that replace stored rows are ordered by their part. Each part is then rewritten by a few
    successive commits, instead of by every commit of the run.
    """
    transient = ", ".join(f"'{reason}'" for reason in TRANSIENT_REASONS)
    database.execute("drop table if exists pending")
    database.execute(
        f"""create table pending as
        select listed.rowid as listed_row, part from {_LISTED_WITH_STORED}
        where
            -- The track is new.
            part is null
            -- Its file has changed, or it is marked for redo.
            or (listed.stamp is not null and listed.stamp is not stored.stamp)
            -- It has rows, but lacks the clips or the frames that it should have.
            or (listed.stamp is not null and reason is null and :clips and not has_clips)
            or (listed.stamp is not null and reason is null and frame_settings_json is not :frames)
            -- Its rows will be pruned although it is still listed, so it must fail as missing.
            or (listed.stamp is null and :prune and track_id in (select track_id from gone))
            -- It failed, and may succeed this time.
            or (reason in ({transient}) and :retry)
            or (reason in ('too_long', 'undecodable') and limits != :limits)
        order by part, listed.rowid""",
        {
            "clips": options.resume.clips,
            "frames": frame_settings_json,
            "prune": options.prunes,
            "retry": options.resume.retry_failed,
            "limits": options.recorded_limits,
        },
    )


def _count(database: sqlite3.Connection, rows: str) -> int:
    """Return the number of `rows`, which is what follows `from` in an SQL query."""
    return int(database.execute(f"select count(*) from {rows}").fetchone()[0])
