"""Knowing stored tracks again under a new name or date, so that they are not decoded again."""

import re
from collections.abc import Callable, Iterator, Sequence

from mirdask.corpus.listing import Listing
from mirdask.corpus.places import facts_of
from mirdask.corpus.track import Track
from mirdask.store.records import Outcome
from mirdask.text import is_url

Results = Sequence[tuple[Track, Outcome]]
#: Has the workers read these tracks, so many, and hands their outcomes to the last argument.
ReadDigests = Callable[[Iterator[Track], int, Callable[[Results], None]], None]

_EXCERPT = re.compile(r"#t=[\d.,]+\Z")


def recognise(listing: Listing, read_digests: ReadDigests) -> int:
    """Bring the table `stored` up to date, and list in `moves` what the parts must be told."""
    database = listing.database
    database.execute("create table moves (part, old_id primary key, new_id unique, stamp)")
    database.execute(
        """create table orphans as select part, track_id, stamp, digest,
        cast(stamp as integer) as size from stored
        where stamp is not null and track_id not in (select track_id from listed)"""
    )
    for column in ("digest", "stamp", "size"):
        database.execute(f"create index orphans_by_{column} on orphans ({column})")
    is_new = "stamp is not null and track_id not in (select track_id from stored)"
    for track in listing.where(f"{is_new} and stamp in (select stamp from orphans)"):
        # Without a digest, the same name, size and date to the nanosecond must do.
        if track.stamp and not track.stamp.endswith("000000000"):
            _adopt(listing, track, "digest is null and stamp", track.stamp, same_name=True)
    doubtful = f"""({is_new} and size in (select size from orphans where digest is not null))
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
    query = f"""select part, track_id from orphans where {column} = ?
        and track_id not in (select old_id from moves)"""
    name, fitting = track.track_id.rpartition("/")[2], []
    for part, old_id in listing.database.execute(query, (value,)):
        file = _EXCERPT.sub("", old_id)
        is_namesake = old_id.rpartition("/")[2] == name
        if old_id[len(file) :] == track.excerpt_suffix and (is_namesake or not same_name):
            fitting.append((not is_namesake, file, part, old_id))
            if is_namesake:
                break
    for _, file, part, old_id in sorted(fitting):
        place = listing.place_of(file)
        if is_url(place) or place == track.location or not facts_of(place):  # else it is a copy
            _record(listing, part, old_id, track)
            return


def _record(listing: Listing, part: str, old_id: str, track: Track) -> None:
    row = (part, old_id, track.track_id, track.stamp)
    listing.database.execute("insert or ignore into moves values (?, ?, ?, ?)", row)
