"""Ledgers: what a later run must know about the tracks in a part.

Each part has a ledger, a small Parquet file in OUT/state/ledgers with one entry for each track in
the part. A run reads the ledgers, and not the much larger parts, to decide what is left to do.
"""

from collections.abc import Sequence
from typing import NamedTuple, get_type_hints

import pyarrow as pa

from mirdask.store.backend.folder import Folder
from mirdask.store.format.arrow_columns import column
from mirdask.store.format.parts import ledger_of, list_parts, read_part, table_name
from mirdask.store.format.schema import FAILURES, FEATURES


class LedgerEntry(NamedTuple):
    """The record of one track in one part: which file its rows came from, and what else it has.

    This class is the only list of a ledger's fields. The Arrow schema and the SQL columns of a
    `LedgerIndex` are derived from it. A new field needs a default, because the ledgers of earlier
    releases lack it.

    A null stamp has two meanings, which must not be confused:

    - In a listing, `Track.stamp` is None if the file was *not found*. The entry of the failure
      that follows has a null stamp too.
    - In the entry of a stored track, a null stamp means *marked for redo*. Such a stamp equals no
      file's version, so the next run that finds the file processes the track again. Until then the
      rows stay. `marked_for_redo` sets this mark, and all entries of a lost ledger have it.
    """

    track_id: str
    #: The version of the file that was processed, as `Track.stamp` gave it.
    stamp: str | None = None
    #: The digest of the path, label, artist and manifest columns in the track's rows.
    metadata_digest: str | None = None
    #: The file's own tags, kept so that a run can relabel the rows without decoding.
    artist_tag: str | None = None
    genre_tag: str | None = None
    #: Whether OUT/clips has a clip for each of the track's segments that get clips.
    has_clips: bool | None = None
    #: Why the track failed. It is None for a track in the features table.
    reason: str | None = None
    #: For a failure, the limits that were in force. Under other limits the track may succeed.
    limits: str | None = None
    #: The digest of the file's bytes, by which a run recognises a renamed file.
    content_digest: str | None = None
    #: The settings of the track's file in OUT/frames. It is None if the track has no frames.
    frame_settings_json: str | None = None

    @property
    def has_rows(self) -> bool:
        """Return whether the track is in the features table, and not in the failures table."""
        return self.reason is None

    @property
    def is_marked_for_redo(self) -> bool:
        """Return whether the track has rows that the next run is to replace."""
        return self.has_rows and self.stamp is None

    def marked_for_redo(self) -> "LedgerEntry":
        """Return this entry with the mark that makes the next run process the track again."""
        return self._replace(stamp=None)


#: The fields whose column in a ledger file has another name.
_COLUMN_NAMES = {
    "metadata_digest": "description",
    "has_clips": "clipped",
    "content_digest": "digest",
    "frame_settings_json": "framed",
}
_ARROW_TYPES = {str: pa.string(), str | None: pa.string(), bool | None: pa.bool_()}
LEDGER_SCHEMA = pa.schema(
    (_COLUMN_NAMES.get(field, field), _ARROW_TYPES[python_type])
    for field, python_type in get_type_hints(LedgerEntry).items()
)


def ledger_table(entries: Sequence[LedgerEntry]) -> pa.Table:
    """Return entries as the table that a ledger file holds."""
    arrays = [
        column([entry[index] for entry in entries], field.type)
        for index, field in enumerate(LEDGER_SCHEMA)
    ]
    return pa.Table.from_arrays(arrays, schema=LEDGER_SCHEMA)


def entries_of(ledger: pa.Table) -> list[LedgerEntry]:
    """Return the entries in a ledger's table. A column that the table lacks gives None."""
    present = set(ledger.column_names)
    nulls = [None] * len(ledger)
    columns = [
        ledger[name].to_pylist() if name in present else nulls for name in LEDGER_SCHEMA.names
    ]
    return list(map(LedgerEntry._make, zip(*columns, strict=True)))


def read_ledger(folder: Folder, part: str) -> pa.Table:
    """Return a part's ledger as a table with `LEDGER_SCHEMA`. A lost ledger is rebuilt.

    Use this function to copy or filter a ledger, and `read_entries` to look at its values.
    """
    try:
        ledger = read_part(folder, ledger_of(part))
    except FileNotFoundError:
        rows = read_part(folder, part, columns_to_rebuild(part))
        return ledger_table(rebuild_entries(part, rows))
    if ledger.schema.names == LEDGER_SCHEMA.names:
        return ledger
    return ledger_table(entries_of(ledger))  # an earlier release wrote fewer columns


def read_entries(folder: Folder, part: str) -> list[LedgerEntry]:
    """Return the entries of a part's ledger. A lost ledger is rebuilt."""
    return entries_of(read_ledger(folder, part))


def columns_to_rebuild(part: str) -> list[str]:
    """Return the columns of a part that `rebuild_entries` needs."""
    return ["track_id", "reason"] if table_name(part) == FAILURES else ["track_id"]


def rebuild_entries(part: str, rows: pa.Table) -> list[LedgerEntry]:
    """Make an entry for each track in a part's rows, to stand in for a lost ledger.

    Rows do not say which version of a file they came from. The entries therefore have no stamp,
    and the next run processes their tracks again.
    """
    track_ids = rows["track_id"].to_pylist()
    if table_name(part) == FAILURES:
        reasons = dict(zip(track_ids, rows["reason"].to_pylist(), strict=True))
    else:
        reasons = dict.fromkeys(track_ids)
    return [LedgerEntry(track_id, reason=reason) for track_id, reason in reasons.items()]


def frame_settings_in(ledger: pa.Table) -> set[str]:
    """Return the settings of the frames that a ledger records, as JSON."""
    name = _COLUMN_NAMES["frame_settings_json"]
    if name not in ledger.column_names:  # an earlier release wrote fewer columns
        return set()
    return set(filter(None, ledger[name].to_pylist()))


def stored_frame_settings_json(folder: Folder) -> str | None:
    """Return the settings of OUT's frames as JSON, or None if OUT has no frames."""
    for part in list_parts(folder, FEATURES):
        settings = frame_settings_in(read_ledger(folder, part))
        if settings:
            return min(settings)  # all frames in one OUT have the same settings
    return None
