"""Knowing stored tracks again under a new name or date, so that they are not decoded again."""

import re
from collections.abc import Callable, Iterator, Sequence

from mirdask.corpus.listing import Listing
from mirdask.corpus.track import Track
from mirdask.files.access import file_info
from mirdask.files.urls import is_url
from mirdask.store.format.outcomes import Outcome

Results = Sequence[tuple[Track, Outcome]]
#: Has the workers read these tracks, so many, and hands their outcomes to the last argument.
ReadDigests = Callable[[Iterator[Track], int, Callable[[Results], None]], None]

_EXCERPT = re.compile(r"#t=[\d.,]+\Z")


def recognise(listing: Listing, read_digests: ReadDigests) -> int:
    """Bring the table `stored` up to date, and list in `moves` what the parts must be told."""
    database = listing.database
    database.execute("create table moves (part, old_id primary key, new_id unique, stamp)")
    database.create_function("excerpt_of", 1, _excerpt_of)
    database.create_function("name_of", 1, _name_of)
    database.execute(
        """create table orphans as select part, track_id, stamp, digest,
        cast(stamp as integer) as size, excerpt_of(track_id) as excerpt, name_of(track_id) as name
        from stored where stamp is not null and track_id not in (select track_id from listed)"""
    )
    indexes = ("digest, excerpt, name", "stamp, digest, excerpt, name")
    for number, columns in enumerate(indexes):
        database.execute(f"create index orphans_{number} on orphans ({columns})")
    is_new = "stamp is not null and track_id not in (select track_id from stored)"
    # What `_adopt` deletes from `orphans` must not change the queries that are under way.
    database.execute("create table sought as select stamp, size, digest from orphans")
    for track in listing.where(f"{is_new} and stamp in (select stamp from sought)"):
        # Without a digest, the same name, size and date to the nanosecond must do.
        if track.stamp and not track.stamp.endswith("000000000"):
            _adopt(listing, track, "digest is null and stamp", track.stamp, same_name=True)
    doubtful = f"""({is_new} and size in (select size from sought where digest is not null))
        or exists (select 1 from stored where stored.track_id = listed.track_id
            and digest is not null and stored.stamp != listed.stamp
            and cast(stored.stamp as integer) = listed.size)"""

    def compare(results: Results) -> None:
        query = "select part, digest from stored where track_id = ?"
        for track, outcome in results:
            stored = database.execute(query, (track.track_id,)).fetchone()
            if stored is None:
                _adopt(listing, track, "digest", outcome.digest)
            elif stored[1] == outcome.digest:
                _record(listing, stored[0], track.track_id, track)

    if total := listing.number(doubtful):
        read_digests(listing.where(doubtful), total, compare)
    database.execute(
        """update stored set (track_id, stamp) = (select new_id, stamp from moves
        where old_id = stored.track_id) where track_id in (select old_id from moves)"""
    )
    return int(database.execute("select count(*) from moves").fetchone()[0])


def _adopt(
    listing: Listing, track: Track, column: str, value: str | None, *, same_name: bool = False
) -> None:
    """Of several stored copies, one with the track's own name is its likeliest former self."""
    query = f"select rowid, part, track_id from orphans where {column} = ? and excerpt = ?"
    values = (value, track.excerpt_suffix)
    searches = [(f"{query} and name = ?", (*values, _name_of(track.track_id))), (query, values)]
    for search, arguments in searches[: 1 if same_name else 2]:
        while found := listing.database.execute(search, arguments).fetchone():
            row, part, old_id = found
            # Each is tried once, so that many copies of one file cost no more than others.
            listing.database.execute("delete from orphans where rowid = ?", (row,))
            place = listing.place_of(_EXCERPT.sub("", old_id))
            if is_url(place) or place == track.location or not file_info(place):  # else a copy
                _record(listing, part, old_id, track)
                return


def _excerpt_of(track_id: str) -> str:
    return found[0] if (found := _EXCERPT.search(track_id)) else ""


def _name_of(track_id: str) -> str:
    return track_id.rpartition("/")[2]


def _record(listing: Listing, part: str, old_id: str, track: Track) -> None:
    row = (part, old_id, track.track_id, track.stamp)
    listing.database.execute("insert or ignore into moves values (?, ?, ?, ?)", row)
