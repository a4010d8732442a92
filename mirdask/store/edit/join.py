"""Building the rows of an altered table from its old rows and the rows of its side tables.

The values of the altered table come from three places:

                        family that stays    new family
    segment that stays  old rows             new-families side table
    new segment         new-segments side table, for all families

The join has two steps. It first plans each new row in Python: its fixed columns, and which source
rows hold its feature values. It then gathers the many feature columns with Arrow.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import pyarrow as pa

from mirdask import row_warnings
from mirdask.job.extraction import ExtractionSettings
from mirdask.store.format.arrow_columns import column
from mirdask.store.format.ledger import LedgerEntry
from mirdask.store.format.schema import (
    FEATURES,
    MANIFEST_PREFIX,
    ROW_FIELDS,
    TableSchema,
    manifest_column_name,
    manifest_columns_of,
)


class SourceRows(NamedTuple):
    """The three tables' rows for some tracks. None stands for a side table without such rows."""

    old: pa.Table
    new_families: pa.Table | None
    new_segments: pa.Table | None


class _Row(NamedTuple):
    """One row of a source table, without its feature values."""

    #: The number of the row in its table.
    position: int
    values: dict[str, Any]


#: One track's rows by segment. A segment of windows has several rows, and any other has one.
_RowsBySegment = dict[str, list[_Row]]


class _PlannedRow(NamedTuple):
    """What one row of the altered table is made of. Feature values without a source are null."""

    segment: str
    spans: list[list[float]]
    warnings: list[str]
    #: The positions of the rows that hold the feature values, in each of the `SourceRows`.
    old: int | None = None
    new_families: int | None = None
    new_segments: int | None = None
    #: False if some values could not be computed, because the file could not be processed.
    is_complete: bool = True


class RowJoiner:
    """Joins old and new values for one alteration of a table.

    `old_schema` describes the table as it is. `kept` is the share of its settings that stays, and
    `settings` are the settings that the table is to have.
    """

    def __init__(
        self, old_schema: TableSchema, kept: ExtractionSettings, settings: ExtractionSettings
    ) -> None:
        self._kept = kept
        self._settings = settings
        self._has_new_families = bool(settings.features.keys() - kept.features.keys())
        self._kept_columns = set(TableSchema(kept, []).schemas[FEATURES].names)
        new_names = _new_manifest_names(old_schema, settings)
        #: For each fixed column and manifest column, its name in the old table.
        self._old_names = {name: name for name in ROW_FIELDS}
        self._old_names |= {new_name: old_name for old_name, new_name in new_names.items()}
        #: The columns of the altered table.
        self.table_schema = TableSchema(settings, new_names.values())

    def join(
        self, entries: Sequence[LedgerEntry], sources: SourceRows
    ) -> tuple[pa.Table, list[LedgerEntry]]:
        """Return the new rows of these tracks, ordered by track id, and their new ledger entries.

        A track is marked for redo if its rows are not what a fresh extraction would give.
        """
        old_rows = _by_track_and_segment(sources.old)
        family_rows = _by_track_and_segment(sources.new_families)
        segment_rows = _by_track_and_segment(sources.new_segments)

        planned_rows: list[_PlannedRow] = []
        fixed_values: list[dict[str, Any]] = []
        ids_to_redo = set()
        for track_id in sorted(entry.track_id for entry in entries):
            if track_id not in old_rows:  # the ledger lists a track that the part lacks
                ids_to_redo.add(track_id)
                continue
            track_rows = self._plan_track(
                old_rows[track_id], family_rows.get(track_id, {}), segment_rows.get(track_id, {})
            )
            if self._needs_redo(track_rows):
                ids_to_redo.add(track_id)
            planned_rows += track_rows
            # The path, the label and the like are the same in all rows of a track.
            first_row = next(iter(old_rows[track_id].values()))[0]
            fixed_values += [
                first_row.values
                | {"segment": row.segment, "spans": row.spans, "warnings": row.warnings}
                for row in track_rows
            ]

        new_entries = [
            entry.marked_for_redo() if entry.track_id in ids_to_redo else entry for entry in entries
        ]
        return self._build_table(planned_rows, fixed_values, sources), new_entries

    def _plan_track(
        self, old: _RowsBySegment, new_families: _RowsBySegment, new_segments: _RowsBySegment
    ) -> list[_PlannedRow]:
        """Plan all new rows of one track, in the order of the settings' segments."""
        planned_rows = []
        for segment in self._settings.segments:
            if segment in self._kept.segments:
                rows = self._plan_kept_segment(
                    segment, old.get(segment, []), new_families.get(segment, [])
                )
            else:
                rows = self._plan_new_segment(segment, new_segments.get(segment, []))
            if not rows:
                rows = [_PlannedRow(segment, [], [row_warnings.NOT_COMPUTED], is_complete=False)]
            planned_rows += rows
        return planned_rows

    def _plan_kept_segment(
        self, segment: str, old_rows: list[_Row], family_rows: list[_Row]
    ) -> list[_PlannedRow]:
        """Plan the rows of a segment that stays: each old row, with the new families beside it."""
        is_complete = not self._has_new_families or len(family_rows) == len(old_rows)
        planned_rows = []
        for number, old_row in enumerate(old_rows):
            # The warnings about a family go with that family.
            warnings = [
                warning
                for warning in old_row.values["warnings"]
                if row_warnings.family_of(warning) in (None, *self._kept.features)
            ]
            family_position = None
            if is_complete and family_rows:
                family_position = family_rows[number].position
                warnings += family_rows[number].values["warnings"]
            warnings = self._tidy(warnings)
            if not is_complete:
                warnings.append(row_warnings.NOT_COMPUTED)
            planned_rows.append(
                _PlannedRow(
                    segment,
                    old_row.values["spans"],
                    warnings,
                    old=old_row.position,
                    new_families=family_position,
                    is_complete=is_complete,
                )
            )
        return planned_rows

    def _plan_new_segment(self, segment: str, rows: list[_Row]) -> list[_PlannedRow]:
        """Plan the rows of a new segment, whose values all come from the side table."""
        return [
            _PlannedRow(
                segment,
                row.values["spans"],
                self._tidy(row.values["warnings"]),
                new_segments=row.position,
            )
            for row in rows
        ]

    def _tidy(self, warnings: list[str]) -> list[str]:
        """Return a row's warnings as a fresh extraction would list them."""
        # Tables of the first release have one warning that a row is too short for all of their
        # families together. It need not be true of the new families, so it is dropped.
        current = [text for text in warnings if not row_warnings.is_first_release_too_short(text)]
        return row_warnings.in_extraction_order(current, list(self._settings.features))

    def _needs_redo(self, track_rows: list[_PlannedRow]) -> bool:
        """Return whether a fresh extraction would store something else for this track.

        That is so if values are lacking. It is also so if every row is too short for every family,
        because a fresh extraction would put such a track into the failures table.
        """
        if not all(row.is_complete for row in track_rows):
            return True
        family_count = len(self._settings.features)
        return all(
            sum(map(row_warnings.is_too_short, row.warnings)) == family_count for row in track_rows
        )

    def _build_table(
        self, rows: list[_PlannedRow], fixed_values: list[dict[str, Any]], sources: SourceRows
    ) -> pa.Table:
        """Build the planned rows, column by column."""
        old = _SourceTable(sources.old, [row.old for row in rows])
        new_families = _SourceTable(sources.new_families, [row.new_families for row in rows])
        new_segments = _SourceTable(sources.new_segments, [row.new_segments for row in rows])
        kept_family_values = _FeatureColumns(old, new_segments)
        new_family_values = _FeatureColumns(new_families, new_segments)

        schema = self.table_schema.schemas[FEATURES]
        arrays = []
        for field in schema:
            if field.name in self._old_names:
                old_name = self._old_names[field.name]
                arrays.append(column([values[old_name] for values in fixed_values], field.type))
            elif field.name in self._kept_columns:
                arrays.append(kept_family_values.gather(field))
            else:
                arrays.append(new_family_values.gather(field))
        return pa.Table.from_arrays(arrays, schema=schema)


class _SourceTable(NamedTuple):
    """One of the `SourceRows`, with the position that each planned row takes from it, or None."""

    table: pa.Table | None
    positions: list[int | None]


class _FeatureColumns:
    """Gathers feature columns from two tables: one for the kept segments and one for the new."""

    def __init__(self, kept_segments: _SourceTable, new_segments: _SourceTable) -> None:
        # The two tables are read as one, with the rows of the new segments at the end.
        self._tables = [source.table for source in (kept_segments, new_segments) if source.table]
        offset = len(kept_segments.table) if kept_segments.table else 0
        positions = [
            kept if new is None else offset + new
            for kept, new in zip(kept_segments.positions, new_segments.positions, strict=True)
        ]
        self._positions = column(positions, pa.int32())

    def gather(self, field: pa.Field) -> pa.ChunkedArray:
        """Return one column of the planned rows, with nulls in the rows that have no source."""
        chunks = [chunk for table in self._tables for chunk in table[field.name].chunks]
        return pa.chunked_array(chunks, field.type).take(self._positions)


def _new_manifest_names(old_schema: TableSchema, settings: ExtractionSettings) -> dict[str, str]:
    """Map each manifest column's name in the old table to its name in the altered table.

    A manifest's `tempo_bpm` becomes `manifest_tempo_bpm` when the family `tempo` is added, and
    gets its own name back when that family is dropped.
    """
    taken = TableSchema(settings, []).family_columns
    freed = old_schema.family_columns - taken
    new_names = {}
    for name in old_schema.manifest_columns:
        bare_name = name.removeprefix(MANIFEST_PREFIX)
        is_affected = bare_name.lower() in freed or name.lower() in taken
        new_names[name] = manifest_column_name(bare_name, taken) if is_affected else name
    return new_names


def _by_track_and_segment(table: pa.Table | None) -> dict[str, _RowsBySegment]:
    """Group a table's rows by track id, and then by segment."""
    tracks: dict[str, _RowsBySegment] = {}
    if table is None:
        return tracks
    names = [*ROW_FIELDS, *manifest_columns_of(table.schema)]
    for position, values in enumerate(table.select(names).to_pylist()):
        segments = tracks.setdefault(values["track_id"], {})
        segments.setdefault(values["segment"], []).append(_Row(position, values))
    return tracks
