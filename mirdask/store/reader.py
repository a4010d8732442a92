"""Reading OUT's tables as they are at one instant, even while a run writes to them.

Readers take no lock. They list the parts with `journal.snapshot`, and start over for any part that
a run replaces before they have read it.
"""

import json
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeVar

import pyarrow as pa
import pyarrow.parquet as pq

from mirdask.errors import MirdaskError, UsageError
from mirdask.files.urls import Location
from mirdask.job.extraction import ExtractionSettings
from mirdask.messages import suggest
from mirdask.store.backend.folder import Folder, open_folder
from mirdask.store.format.parts import read_schema, rows_in, table_name, with_part
from mirdask.store.format.run_file import RunFile, refuse_newer
from mirdask.store.format.schema import (
    FAILURES,
    FEATURES,
    SETTINGS_KEY,
    VERSION_KEY,
    TableSchema,
    manifest_columns_of,
)
from mirdask.store.journal import FileSnapshot, snapshot

Result = TypeVar("Result")

#: How often `gather` tries again although the list of parts has not changed.
_MOST_STALLS = 5


def gather(
    folder: Folder,
    tables: Sequence[str],
    take: Callable[[FileSnapshot], Result],
    most: int | None = None,
) -> dict[FileSnapshot, Result]:
    """Call `take` on each part that the tables have at one instant, and return the results.

    `take` raises FileNotFoundError if a run has replaced its part meanwhile. The parts are then
    listed again, and `take` is called only on those that are new. `most` limits the work to the
    first few parts.
    """
    # The key leaves out `FileSnapshot.file`, so a result stays valid when a staged file moves in.
    results: dict[tuple[str, str], Result] = {}
    previous_parts = None
    stalls = 0
    while True:
        parts = snapshot(folder, tables)[:most]
        current = {(part.name, part.stamp) for part in parts}
        results = {key: result for key, result in results.items() if key in current}
        for part in parts:
            if (part.name, part.stamp) not in results:
                with suppress(FileNotFoundError):
                    results[part.name, part.stamp] = take(part)
        if len(results) == len(parts):
            return {part: results[part.name, part.stamp] for part in parts}

        stalls = stalls + 1 if parts == previous_parts else 0
        previous_parts = parts
        if stalls > _MOST_STALLS:
            raise MirdaskError(
                f"{folder.name} lists parts that cannot be opened. Check its links and its mount."
            )


def _first_schema(folder: Folder) -> pa.Schema | None:
    """Return the schema of the first part of the features table, or None if there is no part."""

    def schema_of(part: FileSnapshot) -> pa.Schema:
        return read_schema(folder, part.file, part.stamp)

    schemas = gather(folder, [FEATURES], schema_of, most=1)
    return next(iter(schemas.values()), None)


def stored_run(folder: Folder) -> RunFile | None:
    """Return the record of the run that made OUT, or None if OUT holds no table.

    The settings come from the parts' own metadata where there is any, and the rest from run.json.
    So this also works if somebody copied only the parts.
    """
    run = RunFile.read(folder)
    schema = _first_schema(folder)
    metadata = (schema.metadata or {}) if schema else {}
    if SETTINGS_KEY in metadata:
        format_version = int(metadata[VERSION_KEY])
        refuse_newer(format_version, folder)
        run = run or RunFile(format_version, {})
        run.settings = json.loads(metadata[SETTINGS_KEY])
    return run


@dataclass(frozen=True)
class TableCounts:
    """The totals of an OUT, as `status` and the result of a run report them."""

    #: The tracks and the rows in the features table, and those tracks' total duration.
    tracks: int
    rows: int
    hours: float
    #: How many tracks have a warning in any row.
    with_warnings: int
    #: How many tracks have each label.
    labels: Counter[str | None]
    #: How many tracks failed for each reason.
    failures: Counter[str]


class _OtherSettingsError(MirdaskError):
    """A part was made with other settings than those with which the table was opened."""


class Tables:
    """The features table and the failures table of one OUT, opened for reading.

    The tables may be unfinished, and a run may be writing to them. Each read sees them as they
    are at one instant. Opening reads run.json and the footer of one part, and raises UsageError
    if OUT holds no table.
    """

    #: The record of the run that made the tables.
    run: RunFile
    settings: ExtractionSettings
    #: The columns of both tables.
    table_schema: TableSchema

    def __init__(self, out: Location | Folder) -> None:
        self.folder = out if isinstance(out, Folder) else open_folder(out)
        self._load()

    def _load(self) -> None:
        """Read the tables' settings and columns as they are at present."""
        run = stored_run(self.folder)
        if run is None:
            raise UsageError(
                f"{self.folder.name} holds no mirdask table. "
                "Give the OUT of `mirdask extract SOURCE OUT`."
            )
        self.run = run
        self.settings = ExtractionSettings.stored(run.settings)
        schema = _first_schema(self.folder)
        self.table_schema = TableSchema(
            self.settings, manifest_columns_of(schema) if schema else []
        )

    def empty(self, table: str, columns: Sequence[str] | None = None) -> pa.Table:
        """Return a table with these columns and no rows. An unknown column raises UsageError."""
        schema = self.table_schema.schemas[table]
        known = set(schema.names)
        for name in columns or ():
            if name not in known:
                raise UsageError(f"The table has no column {name!r}. {suggest(name, schema.names)}")
        return pa.Table.from_batches([], schema).select(columns or schema.names)

    def read_part(self, part: FileSnapshot, columns: Sequence[str] | None = None) -> pa.Table:
        """Return one part's rows. Raises FileNotFoundError if a run has replaced the part."""

        def read(file: pq.ParquetFile) -> pa.Table:
            if not self.table_schema.has_settings_of(file.schema_arrow):
                raise _OtherSettingsError(
                    f"{self.folder.name}/{part.name} has other settings than the rest of the "
                    "table. If the table was just overwritten, try again; else move that file away."
                )
            return rows_in(columns)(file)

        return with_part(self.folder, part.file, read, part.stamp)

    def each(
        self, columns: dict[str, Sequence[str] | None], process: Callable[[str, pa.Table], Result]
    ) -> dict[FileSnapshot, Result]:
        """Call `process(table, rows)` on one part after another, and return the results.

        `columns` maps each table that is to be read to its wanted columns, or to None for all.
        Beside a running extraction, `process` may also see parts whose results are discarded.
        """

        def take(part: FileSnapshot) -> Result:
            table = table_name(part.name)
            return process(table, self.read_part(part, columns[table]))

        while True:
            try:
                return gather(self.folder, list(columns), take)
            except _OtherSettingsError:
                # The table may have been altered since it was opened. If so, start over.
                settings_before = self.run.settings
                self._load()
                if self.run.settings == settings_before:
                    raise

    def read(self, table: str, columns: Sequence[str] | None = None) -> pa.Table:
        """Return a whole table, ordered by track id and segment if those columns are read."""
        empty = self.empty(table, columns)
        parts = list(self.each({table: columns}, lambda _, rows: rows).values())
        whole = pa.concat_tables(parts or [empty], promote_options="default")
        keys = [(key, "ascending") for key in ("track_id", "segment") if key in whole.column_names]
        return whole.sort_by(keys) if keys else whole

    def counts(self) -> TableCounts:
        """Count the tracks, rows, hours, labels and failures, reading one part at a time."""
        columns: dict[str, Sequence[str] | None] = {
            FEATURES: ["track_id", "label", "duration_s", "warnings"],
            FAILURES: ["reason"],
        }
        counts = self.each(columns, _count_part).values()
        return TableCounts(
            tracks=sum(count.tracks for count in counts),
            rows=sum(count.rows for count in counts),
            hours=sum(count.hours for count in counts),
            with_warnings=sum(count.with_warnings for count in counts),
            labels=sum((count.labels for count in counts), Counter[str | None]()),
            failures=sum((count.failures for count in counts), Counter[str]()),
        )


def _count_part(table: str, rows: pa.Table) -> TableCounts:
    """Return the totals of one part. They add up, because no track lies in two parts."""
    if table == FAILURES:
        reasons = Counter(rows["reason"].to_pylist())
        return TableCounts(
            tracks=0, rows=0, hours=0, with_warnings=0, labels=Counter(), failures=reasons
        )
    track_ids = rows["track_id"].to_pylist()
    labels = dict(zip(track_ids, rows["label"].to_pylist(), strict=True))
    seconds = dict(zip(track_ids, rows["duration_s"].to_pylist(), strict=True))
    warnings_by_row = zip(track_ids, rows["warnings"].to_pylist(), strict=True)
    warned_ids = {track_id for track_id, warnings in warnings_by_row if warnings}
    return TableCounts(
        tracks=len(labels),
        rows=len(rows),
        hours=sum(seconds.values()) / 3600,
        with_warnings=len(warned_ids),
        labels=Counter(labels.values()),
        failures=Counter(),
    )
