"""Reading an OUT, also while a run writes to it."""

import json
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

import pyarrow as pa

from mirdask.errors import UsageError
from mirdask.job.extraction import ExtractionSettings
from mirdask.store.folder import Folder, open_folder
from mirdask.store.parts import list_parts, open_part, read_part
from mirdask.store.run_file import RunFile, refuse_newer
from mirdask.store.schema import FAILURES, FEATURES, ROW_FIELDS, Layout
from mirdask.text import Location, suggest

Result = TypeVar("Result")


def stored_run(folder: Folder) -> RunFile | None:
    """OUT/run.json or, when only the table was copied, what its parts say of themselves."""
    run = RunFile.read(folder)
    for part in list(list_parts(folder, FEATURES))[:1]:
        with open_part(folder, part) as file:
            metadata = file.schema_arrow.metadata or {}
        if b"mirdask.settings" in metadata:
            format_version = int(metadata[b"mirdask.format_version"])
            refuse_newer(format_version, folder)
            run = run or RunFile(format_version, json.loads(metadata[b"mirdask.settings"]))
    return run


def stored_extras(folder: Folder) -> list[str]:
    for part in list_parts(folder, FEATURES):
        with open_part(folder, part) as file:
            carried = (f for f in file.schema_arrow if f.name not in ROW_FIELDS)
            return [field.name for field in carried if field.type == pa.string()]
    return []


@dataclass(frozen=True)
class Census:
    tracks: int
    rows: int
    hours: float
    with_warnings: int
    labels: Counter[str | None]
    failures: Counter[str]


class Tables:
    """The finished or unfinished tables of one OUT."""

    def __init__(self, out: Location | Folder) -> None:
        self.folder = out if isinstance(out, Folder) else open_folder(out)
        run = _steady(lambda: stored_run(self.folder))
        if run is None:
            raise UsageError(
                f"{self.folder.name} holds no mirdask table. "
                "Give the OUT of `mirdask extract SOURCE OUT`."
            )
        self.run = run
        self.settings = ExtractionSettings.parse(run.settings)
        self.layout = Layout(self.settings, _steady(lambda: stored_extras(self.folder)))

    def parts(self, table: str) -> list[str]:
        return list(list_parts(self.folder, table))

    def empty(self, table: str, columns: Sequence[str] | None = None) -> pa.Table:
        known = self.layout.schemas[table].names
        for unknown in set(columns or ()) - set(known):
            raise UsageError(f"The table has no column {unknown!r}. {suggest(unknown, known)}")
        return pa.Table.from_batches([], self.layout.schemas[table]).select(columns or known)

    def scan(self, table: str, columns: Sequence[str] | None = None) -> Iterator[pa.Table]:
        return (read_part(self.folder, part, columns) for part in self.parts(table))

    def read(self, table: str, columns: Sequence[str] | None = None) -> pa.Table:
        """The whole table, ordered by track and segment where those are among the columns."""
        empty = self.empty(table, columns)
        parts = _steady(lambda: list(self.scan(table, columns)))
        whole = pa.concat_tables(parts or [empty])
        keys = [(key, "ascending") for key in ("track_id", "segment") if key in whole.column_names]
        return whole.sort_by(keys) if keys else whole

    def census(self) -> Census:
        return _steady(self._census)

    def _census(self) -> Census:
        labels, failures = Counter[str | None](), Counter[str]()
        rows, seconds, warned, per_track = 0, 0.0, 0, len(self.settings.segments)
        for part in self.scan(FEATURES, ["label", "duration_s", "warnings"]):
            # A track's rows lie together in one part.
            rows += len(part)
            labels.update(part["label"].to_pylist()[::per_track])
            seconds += sum(part["duration_s"].to_pylist()[::per_track])
            warnings = part["warnings"].to_pylist()
            warned += sum(
                any(warnings[at : at + per_track]) for at in range(0, len(part), per_track)
            )
        for part in self.scan(FAILURES, ["reason"]):
            failures.update(part["reason"].to_pylist())
        return Census(labels.total(), rows, seconds / 3600, warned, labels, failures)


def _steady(read: Callable[[], Result]) -> Result:
    """Start again when a running extraction merges away a part that was just listed."""
    for _ in range(5):
        try:
            return read()
        except FileNotFoundError:
            time.sleep(0.1)
    return read()
