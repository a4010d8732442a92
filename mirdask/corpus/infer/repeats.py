"""Lines that name the same audio: harmless, unless they disagree on its label or split."""

from itertools import groupby

from mirdask.corpus.labels import label_key
from mirdask.corpus.track import Track
from mirdask.corpus.track_table import TRACK_COLUMNS, TrackTable, to_track
from mirdask.errors import UsageError
from mirdask.messages import Notify, join_first, plural


def drop_repeats(table: TrackTable, source: str, notify: Notify) -> None:
    rows = table.database.execute(
        f"select listed.rowid, {TRACK_COLUMNS} from listed where location in (select location "
        "from listed group by location, start, stop having count(*) > 1) "
        "order by location, start, stop, line"
    )
    repeats, differing = [], set[str]()
    for _, group in groupby(rows.fetchall(), key=lambda row: (row[2], row[-2:])):
        (_, first), *others = ((row[0], to_track(row[1:])) for row in group)
        for row_id, other in others:
            _refuse_conflict(source, first, other)
            differing.update(name for name, _ in set(first.extras) ^ set(other.extras))
            repeats.append((row_id,))
    table.database.executemany("delete from listed where rowid = ?", repeats)
    if repeats:
        notify(f"Ignored {plural(len(repeats), 'line')} whose path was listed before.")
    if differing:
        notify(
            f"The lines of one path differ in {join_first(map(repr, sorted(differing)))}. If "
            "they are "
            "excerpts, give their seconds in columns called start and end."
        )
    clash = "select track_id from listed group by 1 having count(*) > 1"
    if found := table.database.execute(clash).fetchone():
        raise UsageError(
            f"{source} lists {found[0]} twice, but for credentials or URL parameters that "
            "are not stored. Keep one, or tell them apart with a parameter called id."
        )


def _refuse_conflict(source: str, first: Track, other: Track) -> None:
    for what, one, two in (
        ("label", first.label, other.label),
        ("split", first.split, other.split),
    ):
        if label_key(one or "") != label_key(two or ""):
            raise UsageError(
                f"{source}: {first.track_id} has the {what} {one or ''!r} on line "
                f"{first.line} and {two or ''!r} on line {other.line}. Keep one of them."
            )
