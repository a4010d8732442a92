"""Reading one input of a merge."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Self

import pyarrow as pa

from mirdask.errors import MirdaskError
from mirdask.store.backend.folder import Folder
from mirdask.store.backend.lock import is_locked
from mirdask.store.format.ledger import (
    columns_to_rebuild,
    entries_of,
    frame_settings_in,
    ledger_table,
    rebuild_entries,
)
from mirdask.store.format.parts import LEDGERS, is_part, ledger_of, rows_in, table_name, with_part
from mirdask.store.format.schema import FAILURES, FEATURES
from mirdask.store.journal import JOURNAL, FileSnapshot, snapshot
from mirdask.store.ledger_index import PartLedger
from mirdask.store.merge.shard_coverage import RunRecord, run_records
from mirdask.store.reader import Tables


@dataclass
class MergeInput:
    """A table that is merged into OUT, as it was at the instant of `open`.

    The merge neither locks an input nor writes to it. If a killed run left a change in the
    input's journal, the input is read as if that change had been finished.
    """

    tables: Tables
    #: The input's number, counted from 1 in the order in which the user named the inputs.
    origin: int
    #: Whether a run is writing to it. Such a run keeps replacing parts, so no parts are taken.
    is_running: bool
    #: The runs that made the input: one, or several if it is itself a merged table.
    records: list[RunRecord]
    #: Its parts and ledgers, by name.
    _files: dict[str, FileSnapshot]

    @classmethod
    def open(cls, folder: Folder, origin: int) -> Self:
        """Read a table's settings, and take a snapshot of its parts and ledgers."""
        tables = Tables(folder)
        is_running = is_locked(folder)
        files = [] if is_running else snapshot(folder, [FEATURES, FAILURES, LEDGERS])
        merge_input = cls(
            tables, origin, is_running, run_records(tables.run), {file.name: file for file in files}
        )
        if is_running or folder.read_if_present(JOURNAL) is not None:
            merge_input.mark_unfinished()
        return merge_input

    @property
    def folder(self) -> Folder:
        return self.tables.folder

    @property
    def parts(self) -> list[str]:
        """Return the names of the parts of both tables."""
        return list(filter(is_part, self._files))

    def mark_unfinished(self) -> None:
        """Count the input as unfinished, whatever its run.json says."""
        self.records = [replace(record, complete=False) for record in self.records]

    def rows(self, part: str, columns: Sequence[str] | None = None) -> pa.Table:
        """Return a part's rows."""
        with self._expecting_no_change():
            return self.tables.read_part(self._files[part], columns)

    def ledger(self, part: str) -> PartLedger:
        """Return a ledger entry and the path for each track that has rows in a part.

        The rows decide which tracks there are. An entry without rows is left out, and an entry is
        rebuilt for any track that the ledger lacks.
        """
        columns = columns_to_rebuild(part)
        has_paths = table_name(part) == FEATURES
        rows = self.rows(part, [*columns, "path"] if has_paths else columns)
        rebuilt = {entry.track_id: entry for entry in rebuild_entries(part, rows)}
        stored = entries_of(self._stored_ledger(part))
        stored_ids = {entry.track_id for entry in stored}
        entries = [entry for entry in stored if entry.track_id in rebuilt]
        entries += [entry for entry in rebuilt.values() if entry.track_id not in stored_ids]
        return PartLedger(part, entries, self.origin, paths_by_track(rows) if has_paths else {})

    def frame_settings(self) -> set[str]:
        """Return the settings of the input's frames as JSON. The set is empty if it has none."""
        settings: set[str] = set()
        for part in self.parts:
            if table_name(part) == FEATURES:
                settings |= frame_settings_in(self._stored_ledger(part))
        return settings

    def _stored_ledger(self, part: str) -> pa.Table:
        """Return a part's ledger as it is stored, or an empty ledger if it is lost."""
        ledger = self._files.get(ledger_of(part))
        if ledger is None:
            return ledger_table([])
        with self._expecting_no_change():
            return with_part(self.folder, ledger.file, rows_in(None), ledger.stamp)

    @contextmanager
    def _expecting_no_change(self) -> Iterator[None]:
        """Stop the merge if a file of the snapshot turns out to be replaced or gone."""
        try:
            yield
        except FileNotFoundError:
            raise MirdaskError(
                f"{self.folder.name} changed while it was being merged. Nothing is lost. "
                "Let its run finish, then merge again."
            ) from None


def paths_by_track(rows: pa.Table) -> dict[str, str | None]:
    """Return the `path` of each track in some rows of the features table."""
    return dict(zip(rows["track_id"].to_pylist(), rows["path"].to_pylist(), strict=True))
