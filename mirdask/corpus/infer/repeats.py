"""Dropping the lines of a manifest that name the same audio as an earlier line."""

from collections.abc import Iterator
from itertools import groupby

from mirdask.corpus.labels import label_key
from mirdask.corpus.track import Track
from mirdask.corpus.track_table import TRACK_COLUMNS, TrackTable, to_track
from mirdask.errors import UsageError
from mirdask.messages import Notify, join_first, plural

#: A track with its `rowid` in the table `listed`.
_StoredTrack = tuple[int, Track]


def drop_repeats(table: TrackTable, source_name: str, notify: Notify) -> None:
    """Keep only the first line for each file or excerpt, so that every track id is unique.

    A repeated line is harmless, unless it gives another label or split: that is a UsageError. If it
    differs in other columns, the user is told, because the lines may be meant as excerpts.
    """
    repeated_rows = []
    differing_columns: set[str] = set()
    for (_, first), *repeats in _groups_of_same_audio(table):
        for row_id, repeat in repeats:
            _refuse_conflict(source_name, first, repeat)
            differing_columns.update(name for name, _ in set(first.extras) ^ set(repeat.extras))
            repeated_rows.append((row_id,))
    table.database.executemany("delete from listed where rowid = ?", repeated_rows)

    if repeated_rows:
        notify(f"Ignored {plural(len(repeated_rows), 'line')} whose path was listed before.")
    if differing_columns:
        names = join_first(map(repr, sorted(differing_columns)))
        notify(
            f"The lines of one path differ in {names}. If they are excerpts, give their seconds in "
            "columns called start and end."
        )
    _refuse_shared_ids(table, source_name)


def _groups_of_same_audio(table: TrackTable) -> Iterator[list[_StoredTrack]]:
    """Group the tracks of the files that have repeats by location and span, in line order."""

    def audio_of(stored: _StoredTrack) -> tuple[str, float | None, float | None]:
        _, track = stored
        return track.location, track.start, track.stop

    rows = table.database.execute(
        f"select listed.rowid, {TRACK_COLUMNS} from listed where location in (select location "
        "from listed group by location, start, stop having count(*) > 1) "
        "order by location, start, stop, line"
    ).fetchall()
    stored_tracks = ((row_id, to_track(columns)) for row_id, *columns in rows)
    for _, group in groupby(stored_tracks, key=audio_of):
        yield list(group)


def _refuse_conflict(source_name: str, first: Track, repeat: Track) -> None:
    """Raise a UsageError if two lines differ in label or split by more than their spelling."""
    for role, first_value, repeat_value in (
        ("label", first.label or "", repeat.label or ""),
        ("split", first.split or "", repeat.split or ""),
    ):
        if label_key(first_value) != label_key(repeat_value):
            raise UsageError(
                f"{source_name}: {first.track_id} has the {role} {first_value!r} on line "
                f"{first.line} and {repeat_value!r} on line {repeat.line}. Keep one of them."
            )


def _refuse_shared_ids(table: TrackTable, source_name: str) -> None:
    """Raise a UsageError if different locations have one track id.

    That happens to URLs that differ only in what is removed before an id is stored.
    """
    query = "select track_id from listed group by 1 having count(*) > 1"
    row = table.database.execute(query).fetchone()
    if row:
        raise UsageError(
            f"{source_name} lists {row[0]} twice, but for credentials or URL parameters that "
            "are not stored. Keep one, or tell them apart with a parameter called id."
        )
