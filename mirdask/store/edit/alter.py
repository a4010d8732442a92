"""Changing a table's families and segments, in one journalled step.

New values are first extracted into tables of their own in OUT/state, which resume like any other.
"""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing
from functools import lru_cache
from typing import Any

import pyarrow as pa

from mirdask import row_warnings
from mirdask.job.extraction import ExtractionSettings
from mirdask.store.backend.folder import STAGING, Folder, open_folder
from mirdask.store.edit import scratch
from mirdask.store.format.arrow_columns import column, table_of
from mirdask.store.format.attachments import clip_name, clipped_segments
from mirdask.store.format.parts import list_parts, new_part, read_ledger, read_part
from mirdask.store.format.run_file import RUN_FILE
from mirdask.store.format.schema import (
    FAILURES,
    FEATURES,
    LEDGER,
    ROW_FIELDS,
    TableSchema,
    extras_of,
    manifest_column_name,
)
from mirdask.store.journal import Change, recover
from mirdask.store.reader import Tables, stored_run
from mirdask.store.writer import PART_BYTES

#: New families on the segments that stay, and all families on new segments.
SIDE_TABLES = ("state/new-families", "state/new-segments")
#: Failures that other families or segments might not have had.
_DEPENDENT_REASONS = ("too_short", "crashed", "timeout")

Row = dict[str, Any]


def open_side_table(folder: Folder, name: str, settings: ExtractionSettings | None) -> Folder:
    """With whatever an earlier run left there for just these settings."""
    annex = open_folder(f"{folder.location}/{name}")
    annex.check_lock = folder.check_lock
    earlier = stored_run(annex)
    if earlier and (
        not settings or settings.differences(ExtractionSettings.stored(earlier.settings))
    ):
        scratch.remove_scratch(annex)
    if settings is not None or earlier or annex.files(STAGING):
        recover(annex)
    return annex


def clear_side_tables(folder: Folder) -> None:
    for name in SIDE_TABLES:
        scratch.remove_empty_folders(open_side_table(folder, name, None))


class _SideTableIndex:
    """An annex's rows by track, with the parts that were read last."""

    def __init__(self, annex: Folder, database: sqlite3.Connection, number: int) -> None:
        self._database, self._table = database, f"annex{number}"
        self._read = lru_cache(maxsize=2)(lambda part: read_part(annex, part))
        database.execute(f"create table {self._table} (track_id, stamp, part)")
        for part in list_parts(annex, FEATURES):
            entries = read_ledger(annex, part).to_pylist()
            rows = ((entry["track_id"], entry["stamp"], part) for entry in entries)
            database.executemany(f"insert into {self._table} values (?, ?, ?)", rows)
        database.execute(f"create index {self._table}_ids on {self._table} (track_id)")

    def rows_of(self, entries: Sequence[Row]) -> pa.Table | None:
        """Only those that were made from the same file as the entry's own."""
        wanted: dict[str, set[str]] = {}
        query = f"select part from {self._table} where track_id = ? and stamp = ? limit 1"
        for entry in entries:
            for (part,) in self._database.execute(query, (entry["track_id"], entry["stamp"])):
                wanted.setdefault(part, set()).add(entry["track_id"])
        pieces = []
        for part, ids in wanted.items():
            rows = self._read(part)
            pieces.append(
                rows.filter(
                    column([one in ids for one in rows["track_id"].to_pylist()], pa.bool_())
                )
            )
        return pa.concat_tables(pieces) if pieces else None


class TableRewriter:
    """`kept` is what stays of the table's settings, and `annexes` hold the rest of `settings`."""

    def __init__(
        self, folder: Folder, kept: ExtractionSettings, settings: ExtractionSettings
    ) -> None:
        self._folder, self._tables, self._kept = folder, Tables(folder), kept
        self._settings, taken = settings, TableSchema(settings, []).taken
        # A manifest's `tempo_bpm` makes way for the family's, and comes back when that goes.
        freed = self._tables.layout.taken - taken
        self._extras: dict[str, str] = {}
        for name in self._tables.layout.extra_columns:
            bare = name.removeprefix("manifest_")
            is_affected = bare.lower() in freed or name.lower() in taken
            self._extras[name] = manifest_column_name(bare, taken) if is_affected else name
        self._layout = TableSchema(settings, self._extras.values())

    def apply(self, annexes: Sequence[Folder | None]) -> None:
        folder, change = self._folder, Change(self._folder)
        with closing(sqlite3.connect("")) as database:
            supplies = [
                one and _SideTableIndex(one, database, at) for at, one in enumerate(annexes)
            ]
            for part in list_parts(folder, FEATURES):
                for rows, entries in self._slices(part):
                    new = [supply and supply.rows_of(entries) for supply in supplies]
                    joined = self._joined(rows, entries, *new)
                    self._settle_clips(change, entries)
                    change.put(new_part(FEATURES), joined, table_of(entries, LEDGER))
                change.drop(part)
        for part in list_parts(folder, FAILURES):
            entries = read_ledger(folder, part).to_pylist()
            for entry in entries:
                if entry["reason"] in _DEPENDENT_REASONS:
                    entry["stamp"] = None
            rows = self._layout.conformed(FAILURES, read_part(folder, part))
            change.put(new_part(FAILURES), rows, table_of(entries, LEDGER))
            change.drop(part)
        run = self._tables.run
        run.settings, run.complete = self._settings.as_dict(), False
        change.put_file(RUN_FILE, run.encode())
        change.apply()

    def _slices(self, part: str) -> Iterator[tuple[pa.Table, list[Row]]]:
        """A part in pieces that will be of the usual size once they have grown."""
        rows = read_part(self._folder, part)
        ledger = {entry["track_id"]: entry for entry in read_ledger(self._folder, part).to_pylist()}
        settings = self._settings
        each = len(settings.segments) + 50 * settings.has_windows
        width = 4 * len(settings.columns()) + 200 + 4_000 * len(settings.other_columns())
        ids, step = list(ledger), max(1, PART_BYTES // (width * each))
        stored = rows["track_id"].to_pylist()
        for first in range(0, len(ids), step):
            own = set(ids[first : first + step])
            kept = column([track_id in own for track_id in stored], pa.bool_())
            yield rows.filter(kept), [ledger[track_id] for track_id in ids[first : first + step]]

    def _joined(
        self,
        old: pa.Table,
        entries: list[Row],
        families: pa.Table | None,
        segments: pa.Table | None,
    ) -> pa.Table:
        """Each new row is some rows of the three tables, side by side."""
        sources = [old, families, segments]
        olds, added, fresh = (_by_track_and_segment(table) for table in sources)
        has_families = self._settings.features.keys() - self._kept.features.keys()
        picks: list[tuple[int | None, ...]] = []
        rows: list[Row] = []
        for entry in sorted(entries, key=lambda entry: entry["track_id"]):
            own, first = olds.get(entry["track_id"], {}), len(rows)
            described = next((found[0][1] for found in own.values()), None)
            for name in self._settings.segments if described else ():
                is_kept = name in self._kept.segments
                found = (own if is_kept else fresh.get(entry["track_id"], {})).get(name, [])
                beside = added.get(entry["track_id"], {}).get(name, []) if is_kept else []
                is_whole = found and not (is_kept and has_families and len(beside) != len(found))
                entry["stamp"] = entry["stamp"] if is_whole else None  # so it is done again
                for nth, (at, row) in enumerate(found or [(None, {"spans": [], "warnings": []})]):
                    other, more = beside[nth] if is_whole and beside else (None, {"warnings": []})
                    warnings = self._warnings(row["warnings"], more["warnings"], is_kept)
                    values = {"segment": name, "spans": row["spans"]}
                    values["warnings"] = warnings + [row_warnings.NOT_COMPUTED] * (not is_whole)
                    rows.append({**(described or {}), **values})
                    picks.append((at, other, None) if is_kept else (None, None, at))
            if all(self._is_void(row["warnings"]) for row in rows[first:]):
                entry["stamp"] = None  # a fresh run would find it too short
        return self._table(rows, picks, sources)

    def _table(
        self, rows: list[Row], picks: list[tuple[int | None, ...]], sources: list[pa.Table | None]
    ) -> pa.Table:
        schema, kept = (
            self._layout.schemas[FEATURES],
            TableSchema(self._kept, []).schemas[FEATURES].names,
        )
        old_name = {new: old for old, new in self._extras.items()}
        places = []
        for side in (0, 1):  # a column is the table's own or new, and new segments have both
            length = len(sources[side] or ())
            at = [pick[side] if pick[2] is None else length + pick[2] for pick in picks]
            places.append(column(at, pa.int32()))
        arrays = []
        for field in schema:
            if field.name in ROW_FIELDS or field.name in old_name:
                name = old_name.get(field.name, field.name)
                arrays.append(column([row[name] for row in rows], field.type))
                continue
            side = int(field.name not in kept)
            chunks = [
                c for one in (sources[side], sources[2]) if one for c in one[field.name].chunks
            ]
            arrays.append(pa.chunked_array(chunks, field.type).take(places[side]))
        return pa.Table.from_arrays(arrays, schema=schema)

    def _warnings(self, own: list[str], more: list[str], is_kept: bool) -> list[str]:
        """In a fresh run's order: about the audio, about each family, and about the segment."""
        staying = (None, *self._kept.features)
        own = [one for one in own if not is_kept or row_warnings.family_of(one) in staying]
        # Tables of the first release have one warning for a row that is too short. It does not
        # say which families it is about, so it cannot stay true when the families change.
        current = (w for w in (*own, *more) if not row_warnings.is_first_release_too_short(w))
        return row_warnings.in_extraction_order(current, list(self._settings.features))

    def _is_void(self, warnings: list[str]) -> bool:
        return sum(map(row_warnings.is_too_short, warnings)) == len(self._settings.features)

    def _settle_clips(self, change: Change, entries: list[Row]) -> None:
        """Those of segments that go are removed. `--clips` makes those of new ones."""
        before = clipped_segments(self._tables.settings.as_dict())
        after = clipped_segments(self._settings.as_dict())
        for entry in (entry for entry in entries if entry["clipped"]):
            for segment in (name for name in before if name not in self._kept.segments):
                change.remove_file(clip_name(entry["track_id"], segment))
            entry["clipped"] = bool(after) and all(name in self._kept.segments for name in after)


def _by_track_and_segment(table: pa.Table | None) -> dict[str, dict[str, list[tuple[int, Row]]]]:
    """The rows' places in the table, with their values other than features."""
    found: dict[str, dict[str, list[tuple[int, Row]]]] = {}
    names = [*ROW_FIELDS, *extras_of(table.schema)] if table else []
    for at, row in enumerate(table.select(names).to_pylist() if table else ()):
        found.setdefault(row["track_id"], {}).setdefault(row["segment"], []).append((at, row))
    return found
