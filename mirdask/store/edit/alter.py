"""Changing a table's families and segments, in one journalled step.

The new values are first extracted into two side tables in OUT/state, which a stopped run resumes:

- `new-families` holds the new families, computed on the segments that stay.
- `new-segments` holds all families, computed on the new segments.

`rewrite_table` then replaces every part by parts that join the old values with the new values.
"""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing
from functools import lru_cache, partial

import pyarrow as pa

from mirdask.job.extraction import ExtractionSettings
from mirdask.store.attachment_kinds import AttachmentKind, attachment_kinds
from mirdask.store.backend.folder import STAGING, Folder, open_folder
from mirdask.store.edit import scratch
from mirdask.store.edit.join import RowJoiner, SourceRows
from mirdask.store.format.ledger import LedgerEntry, ledger_table, read_entries
from mirdask.store.format.parts import list_parts, new_part, read_part, rows_of_tracks
from mirdask.store.format.run_file import RUN_FILE
from mirdask.store.format.schema import FAILURES, FEATURES, TableSchema
from mirdask.store.journal import Change, recover
from mirdask.store.ledger_index import LedgerIndex, read_ledgers
from mirdask.store.reader import Tables, stored_run
from mirdask.store.writer import PART_BYTES

SIDE_TABLES = ("state/new-families", "state/new-segments")
#: Failures that might not have happened with other families or segments.
_REASONS_THAT_DEPEND_ON_SETTINGS = ("too_short", "crashed", "timeout")

# Rough sizes, from which the number of tracks in a new part is estimated.
_ROWS_PER_WINDOWED_TRACK = 50
_BYTES_PER_NUMBER = 4
_BYTES_PER_TEXT_FEATURE = 4_000
_BYTES_OF_OTHER_COLUMNS = 200


def open_side_table(folder: Folder, name: str, settings: ExtractionSettings | None) -> Folder:
    """Return the folder of the side table `name`, ready to take rows made with `settings`.

    Rows that an earlier run left there are kept if they have the same settings, and removed if
    not. With `settings` None they are always removed. OUT's lock also guards the side table.
    """
    side_table = open_folder(f"{folder.location}/{name}")
    side_table.check_lock = folder.check_lock
    earlier_run = stored_run(side_table)
    if earlier_run:
        earlier_settings = ExtractionSettings.stored(earlier_run.settings)
        if settings is None or settings.differences(earlier_settings):
            scratch.remove_scratch(side_table)
    if settings is not None or earlier_run or side_table.files(STAGING):
        recover(side_table)
    return side_table


def clear_side_tables(folder: Folder) -> None:
    """Remove both side tables from OUT."""
    for name in SIDE_TABLES:
        scratch.remove_empty_folders(open_side_table(folder, name, None))


def rewrite_table(
    folder: Folder,
    kept: ExtractionSettings,
    settings: ExtractionSettings,
    side_tables: Sequence[Folder | None],
) -> None:
    """Give the table in OUT the new `settings`, in one journalled step.

    `kept` is the share of the table's present settings that stays. `side_tables` hold the rest, in
    the order of `SIDE_TABLES`, with None for a side table that is not needed.

    A track for which some new values are lacking gets nulls and is marked for redo. The table is
    marked as incomplete, and the extraction that follows completes it.
    """
    tables = Tables(folder)
    joiner = RowJoiner(tables.table_schema, kept, settings)
    attachments = _AttachmentUpdate(tables.settings, kept, settings)
    change = Change(folder)

    with closing(sqlite3.connect("")) as database:
        families_folder, segments_folder = side_tables
        new_families = _SideTable.load(families_folder, database, "new_families")
        new_segments = _SideTable.load(segments_folder, database, "new_segments")
        for part in list_parts(folder, FEATURES):
            for old_rows, entries in _slices(folder, part, _tracks_per_part(settings)):
                sources = SourceRows(
                    old_rows, new_families.rows_for(entries), new_segments.rows_for(entries)
                )
                rows, entries = joiner.join(entries, sources)
                entries = [attachments.update(change, entry) for entry in entries]
                change.put(new_part(FEATURES), rows, ledger_table(entries))
            change.drop(part)

    for part in list_parts(folder, FAILURES):
        _rewrite_failures(change, part, joiner.table_schema)

    run = tables.run
    run.settings = settings.as_dict()
    run.complete = False
    change.put_file(RUN_FILE, run.encode())
    change.apply()


class _SideTable:
    """Looks up the rows of a side table by track.

    The side table was filled in the order of OUT's parts, so successive look-ups mostly need the
    same parts. The two parts that were read last are therefore kept in memory.
    """

    def __init__(self, folder: Folder | None, index: LedgerIndex) -> None:
        self._index = index
        self._read_part = lru_cache(maxsize=2)(partial(read_part, folder)) if folder else None

    @classmethod
    def load(cls, folder: Folder | None, database: sqlite3.Connection, name: str) -> "_SideTable":
        """Index a side table under `name` in the database. With `folder` None it has no rows."""
        ledgers = read_ledgers(folder, list_parts(folder, FEATURES)) if folder else ()
        return cls(folder, LedgerIndex.load(database, name, ledgers))

    def rows_for(self, entries: Sequence[LedgerEntry]) -> pa.Table | None:
        """Return the rows that were made from the same file versions as `entries`, if any were."""
        if self._read_part is None:
            return None
        ids_by_part: dict[str, set[str]] = {}
        for entry in entries:
            if entry.is_marked_for_redo:
                continue
            for copy in self._index.copies_of(entry.track_id):
                if copy.entry.stamp == entry.stamp:
                    ids_by_part.setdefault(copy.part, set()).add(entry.track_id)
                    break
        rows = [rows_of_tracks(self._read_part(part), ids) for part, ids in ids_by_part.items()]
        return pa.concat_tables(rows) if rows else None


class _AttachmentUpdate:
    """Brings a track's attachments in line with the new settings.

    The files of a segment that is dropped or redone are removed. If a new segment needs files, the
    ledger entry stops recording the attachment, so that a run with --clips makes all of them.
    """

    def __init__(
        self, old: ExtractionSettings, kept: ExtractionSettings, new: ExtractionSettings
    ) -> None:
        #: Each kind of attachment as it is under the old, the kept and the new settings.
        self._kinds: list[tuple[AttachmentKind, ...]] = list(
            zip(*(attachment_kinds(each.as_dict()) for each in (old, kept, new)), strict=True)
        )

    def update(self, change: Change, entry: LedgerEntry) -> LedgerEntry:
        """Have `change` remove the track's outdated files, and return the track's new entry."""
        for old, kept, new in self._kinds:
            if not old.is_recorded(entry):
                continue
            kept_files = kept.file_names(entry.track_id)
            for name in old.file_names(entry.track_id):
                if name not in kept_files:
                    change.remove_file(name)
            needed_files = new.file_names(entry.track_id)
            if not needed_files or not set(needed_files).issubset(kept_files):
                entry = new.record(entry, False)
        return entry


def _tracks_per_part(settings: ExtractionSettings) -> int:
    """Estimate how many tracks make a part of the usual size under these settings."""
    rows_per_track = len(settings.segments)
    if settings.has_windows:
        rows_per_track += _ROWS_PER_WINDOWED_TRACK
    bytes_per_row = (
        _BYTES_PER_NUMBER * len(settings.columns())
        + _BYTES_PER_TEXT_FEATURE * len(settings.other_columns())
        + _BYTES_OF_OTHER_COLUMNS
    )
    return max(1, PART_BYTES // (bytes_per_row * rows_per_track))


def _slices(
    folder: Folder, part: str, tracks_per_slice: int
) -> Iterator[tuple[pa.Table, list[LedgerEntry]]]:
    """Yield a part's rows and ledger entries in slices, each of which becomes one new part."""
    rows = read_part(folder, part)
    entries = list({entry.track_id: entry for entry in read_entries(folder, part)}.values())
    for start in range(0, len(entries), tracks_per_slice):
        sliced = entries[start : start + tracks_per_slice]
        yield rows_of_tracks(rows, {entry.track_id for entry in sliced}), sliced


def _rewrite_failures(change: Change, part: str, table_schema: TableSchema) -> None:
    """Stage a part of the failures table with the new settings in its metadata.

    A track that may succeed with the new settings is marked for redo.
    """
    entries = [
        entry.marked_for_redo() if entry.reason in _REASONS_THAT_DEPEND_ON_SETTINGS else entry
        for entry in read_entries(change.folder, part)
    ]
    rows = table_schema.conformed(FAILURES, read_part(change.folder, part))
    change.put(new_part(FAILURES), rows, ledger_table(entries))
    change.drop(part)
