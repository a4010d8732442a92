"""Recognising stored tracks under a new id or file version, so that they are not decoded again.

A file that was renamed, moved or touched still has its content digest. Reading a file for its
digest costs far less than decoding it, and only files of a matching size are read.

This module works on the plan's SQL tables `listed` and `stored`, and adds three:

- `orphans` has the stored tracks whose ids the source does not list, and that are not yet matched.
- `sought` has the file versions, sizes and digests of all orphans. It stays the same while orphans
  are matched and deleted, so that the queries which are under way do not change.
- `renames` is the result: the new id and file version of each recognised track.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Self

from mirdask.corpus.listing import Listing
from mirdask.corpus.track import Track, split_excerpt
from mirdask.extraction.worker.request import DigestRead
from mirdask.files.access import file_info
from mirdask.files.urls import is_url
from mirdask.store.format.outcomes import Failed

Results = Sequence[tuple[Track, DigestRead | Failed]]
#: A function that has the workers compute content digests. Its arguments are the tracks, their
#: number, and a function that it calls with each batch of results.
ReadDigests = Callable[[Iterator[Track], int, Callable[[Results], None]], None]

#: The condition on `listed` for a track whose file was found and whose id is not stored.
_IS_NEW = "stamp is not null and track_id not in (select track_id from stored)"
#: How a local file's version ends if its modification time is in whole seconds.
_WHOLE_SECONDS = "000000000"


class RenameFinder:
    """Matches listed tracks with stored tracks that have the same content.

    Call `start`, `match_by_file_version`, then `match_by_digest` with the digests of the
    `digest_candidates`, and at last `finish`.
    """

    def __init__(self, listing: Listing) -> None:
        self._listing = listing
        self._database = listing.database

    @classmethod
    def start(cls, listing: Listing) -> Self:
        """Create the SQL tables, in place of those of an earlier plan."""
        database = listing.database
        for table in ("renames", "orphans", "sought"):
            database.execute(f"drop table if exists {table}")
        database.execute("create table renames (part, old_id primary key, new_id unique, stamp)")
        database.create_function("excerpt_of", 1, lambda track_id: split_excerpt(track_id)[1])
        database.create_function("name_of", 1, _name_of)
        # A file version starts with the file's size, which the cast extracts.
        database.execute(
            """create table orphans as
            select part, track_id, stamp, content_digest, cast(stamp as integer) as size,
                excerpt_of(track_id) as excerpt, name_of(track_id) as name
            from stored
            where stamp is not null and track_id not in (select track_id from listed)"""
        )
        database.execute("create index by_digest on orphans (content_digest, excerpt, name)")
        database.execute("create index by_stamp on orphans (stamp, content_digest, excerpt, name)")
        database.execute("create table sought as select stamp, size, content_digest from orphans")
        return cls(listing)

    def match_by_file_version(self) -> None:
        """Match the orphans that have no content digest, as those of earlier releases do.

        Such an orphan matches a new track with the same file name, size and modification time.
        A time in whole seconds is not evidence enough.
        """
        for track in self._listing.where(f"{_IS_NEW} and stamp in (select stamp from sought)"):
            if track.stamp and not track.stamp.endswith(_WHOLE_SECONDS):
                condition = "content_digest is null and stamp = ? and name = ?"
                self._match_orphan(track, condition, track.stamp, _name_of(track.track_id))

    def digest_candidates(self) -> tuple[Iterator[Track], int]:
        """Return the listed tracks whose content may be stored already, and how many they are.

        These are the new tracks that have the size of an orphan, and the stored tracks whose file
        has a new version and the same size.
        """
        condition = f"""
            ({_IS_NEW} and size in (select size from sought where content_digest is not null))
            or exists (select 1 from stored where stored.track_id = listed.track_id
                and content_digest is not null and stored.stamp != listed.stamp
                and cast(stored.stamp as integer) = listed.size)"""
        count = self._listing.number(condition)
        return (self._listing.where(condition) if count else iter(())), count

    def match_by_digest(self, results: Results) -> None:
        """Match a batch of candidates by the content digests that the workers computed."""
        query = "select part, content_digest from stored where track_id = ?"
        for track, outcome in results:
            stored = self._database.execute(query, (track.track_id,)).fetchone()
            if stored is not None:
                part, stored_digest = stored
                if stored_digest == outcome.digest:
                    self._record(part, track.track_id, track)
                continue
            # Of several orphans with this content, one with the same file name is the likeliest.
            name = _name_of(track.track_id)
            same_name = "content_digest = ? and name = ?"
            if not self._match_orphan(track, same_name, outcome.digest, name):
                self._match_orphan(track, "content_digest = ?", outcome.digest)

    def finish(self) -> int:
        """Give the matched tracks their new ids and file versions in `stored`, and count them."""
        self._database.execute(
            """update stored set (track_id, stamp) =
                (select new_id, stamp from renames where old_id = stored.track_id)
            where track_id in (select old_id from renames)"""
        )
        return int(self._database.execute("select count(*) from renames").fetchone()[0])

    def _match_orphan(self, track: Track, condition: str, *values: str | None) -> bool:
        """Match `track` with an orphan that meets an SQL condition. Return whether one did.

        The orphan must be the same excerpt of its file. If the orphan's own file still exists,
        `track` is a copy of it, and the orphan keeps its rows.
        """
        query = f"select rowid, part, track_id from orphans where {condition} and excerpt = ?"
        while orphan := self._database.execute(query, (*values, track.excerpt_suffix)).fetchone():
            rowid, part, old_id = orphan
            # Each orphan is tried once, so that many copies of one file do not take quadratic time.
            self._database.execute("delete from orphans where rowid = ?", (rowid,))
            old_file_id, _ = split_excerpt(old_id)
            old_location = self._listing.location_of(old_file_id)
            if (
                is_url(old_location)
                or old_location == track.location
                or not file_info(old_location)
            ):
                self._record(part, old_id, track)
                return True
        return False

    def _record(self, part: str, old_id: str, track: Track) -> None:
        row = (part, old_id, track.track_id, track.stamp)
        self._database.execute("insert or ignore into renames values (?, ?, ?, ?)", row)


def _name_of(track_id: str) -> str:
    """Return a track id without its folders."""
    return track_id.rpartition("/")[2]
