"""Reading an OUT whole, also while a run writes to it."""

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
from mirdask.store.format.parts import rows_in, with_part
from mirdask.store.format.run_file import RunFile, refuse_newer
from mirdask.store.format.schema import FAILURES, FEATURES, TableSchema, extras_of
from mirdask.store.journal import Part, snapshot

Result = TypeVar("Result")


def gather(
    folder: Folder, tables: Sequence[str], take: Callable[[Part], Result], most: int | None = None
) -> dict[Part, Result]:
    """What `take` makes of each part that the tables had at one instant.

    When a running extraction replaces a part meanwhile, only what is new is taken again.
    """
    taken: dict[tuple[str, str], Result] = {}
    earlier, stalls = None, 0
    while True:
        parts = snapshot(folder, tables)[:most]
        taken = {key: taken[key] for p in parts if (key := (p.name, p.stamp)) in taken}
        for part in parts:
            if (part.name, part.stamp) not in taken:
                with suppress(FileNotFoundError):
                    taken[part.name, part.stamp] = take(part)
        if len(taken) == len(parts):
            return {part: taken[part.name, part.stamp] for part in parts}
        earlier, stalls = parts, stalls + 1 if parts == earlier else 0
        if stalls > 5:
            raise MirdaskError(
                f"{folder.name} lists parts that cannot be opened. Check its links and its mount."
            )


def first_schema(folder: Folder) -> pa.Schema | None:
    def schema_of(part: Part) -> pa.Schema:
        return with_part(folder, part.file, lambda file: file.schema_arrow, part.stamp)

    return next(iter(gather(folder, [FEATURES], schema_of, most=1).values()), None)


def stored_run(folder: Folder) -> RunFile | None:
    """OUT/run.json, with what the parts say of themselves: they may have been copied alone."""
    run, schema = RunFile.read(folder), first_schema(folder)
    if schema and b"mirdask.settings" in (metadata := schema.metadata or {}):
        format_version = int(metadata[b"mirdask.format_version"])
        refuse_newer(format_version, folder)
        run = run or RunFile(format_version, {})
        run.settings = json.loads(metadata[b"mirdask.settings"])
    return run


@dataclass(frozen=True)
class TableCounts:
    tracks: int
    rows: int
    hours: float
    with_warnings: int
    labels: Counter[str | None]
    failures: Counter[str]


class _OtherSettingsError(MirdaskError):
    pass


class Tables:
    """The finished or unfinished tables of one OUT. Each read sees them as of one instant."""

    def __init__(self, out: Location | Folder) -> None:
        self.folder = out if isinstance(out, Folder) else open_folder(out)
        self._load()

    def _load(self) -> None:
        run = stored_run(self.folder)
        if run is None:
            raise UsageError(
                f"{self.folder.name} holds no mirdask table. "
                "Give the OUT of `mirdask extract SOURCE OUT`."
            )
        self.run = run
        self.settings = ExtractionSettings.stored(run.settings)
        schema = first_schema(self.folder)
        self.layout = TableSchema(self.settings, extras_of(schema) if schema else [])

    def empty(self, table: str, columns: Sequence[str] | None = None) -> pa.Table:
        known = self.layout.schemas[table].names
        for unknown in set(columns or ()) - set(known):
            raise UsageError(f"The table has no column {unknown!r}. {suggest(unknown, known)}")
        return pa.Table.from_batches([], self.layout.schemas[table]).select(columns or known)

    def read_part(self, part: Part, columns: Sequence[str] | None = None) -> pa.Table:
        """Raises FileNotFoundError if the part has been replaced."""

        def read(file: pq.ParquetFile) -> pa.Table:
            if not self.layout.has_settings_of(file.schema_arrow):
                raise _OtherSettingsError(
                    f"{self.folder.name}/{part.name} has other settings than the rest of the "
                    "table. If the table was just overwritten, try again; else move that file away."
                )
            return rows_in(columns)(file)

        return with_part(self.folder, part.file, read, part.stamp)

    def each(
        self, columns: dict[str, Sequence[str] | None], digest: Callable[[str, pa.Table], Result]
    ) -> dict[Part, Result]:
        """`digest(table, rows)` for each part of the tables that `columns` names."""

        def take(part: Part) -> Result:
            table = part.name.partition("/")[0]
            return digest(table, self.read_part(part, columns[table]))

        while True:
            try:
                return gather(self.folder, list(columns), take)
            except _OtherSettingsError:
                before = self.run.settings
                self._load()  # the table may have grown since it was opened
                if self.run.settings == before:
                    raise

    def read(self, table: str, columns: Sequence[str] | None = None) -> pa.Table:
        """The whole table, ordered by track and segment where those are among the columns."""
        empty = self.empty(table, columns)
        parts = list(self.each({table: columns}, lambda _, rows: rows).values())
        whole = pa.concat_tables(parts or [empty], promote_options="default")
        keys = [(key, "ascending") for key in ("track_id", "segment") if key in whole.column_names]
        return whole.sort_by(keys) if keys else whole

    def census(self) -> TableCounts:
        wanted = {FEATURES: ["track_id", "label", "duration_s", "warnings"], FAILURES: ["reason"]}
        parts = self.each(dict(wanted), self._census).values()
        return TableCounts(
            sum(part.tracks for part in parts),
            sum(part.rows for part in parts),
            sum(part.hours for part in parts),
            sum(part.with_warnings for part in parts),
            sum((part.labels for part in parts), Counter[str | None]()),
            sum((part.failures for part in parts), Counter[str]()),
        )

    def _census(self, table: str, rows: pa.Table) -> TableCounts:
        if table == FAILURES:
            return TableCounts(0, 0, 0, 0, Counter(), Counter(rows["reason"].to_pylist()))
        tracks, warned = {}, set()  # a track's rows lie together in one part
        for track_id, label, seconds, warnings in zip(*rows.to_pydict().values(), strict=True):
            tracks[track_id] = label, seconds
            if warnings:
                warned.add(track_id)
        labels = Counter(label for label, _ in tracks.values())
        hours = sum(seconds for _, seconds in tracks.values()) / 3600
        return TableCounts(len(tracks), len(rows), hours, len(warned), labels, Counter())
