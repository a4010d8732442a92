"""A PART of a merge, as it was at one instant. Nothing is ever written to it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import pyarrow as pa

from mirdask.errors import MirdaskError
from mirdask.store.backend.folder import Folder
from mirdask.store.backend.lock import is_locked
from mirdask.store.format.parts import LEDGERS, is_part, ledger_of, rows_in, with_part
from mirdask.store.format.schema import FAILURES, FEATURES
from mirdask.store.journal import JOURNAL, snapshot
from mirdask.store.merge.shard_coverage import run_records
from mirdask.store.reader import Tables


class MergeInput:
    """A change that a killed run left in the journal is read as if it had been finished."""

    def __init__(self, folder: Folder) -> None:
        self.folder, self.tables = folder, Tables(folder)
        self.run = self.tables.run
        #: A live run replaces its parts as they are read, so it gives none.
        self.is_running = is_locked(folder)
        files = [] if self.is_running else snapshot(folder, [FEATURES, FAILURES, LEDGERS])
        self._files = {file.name: file for file in files}
        self.parts = list(filter(is_part, self._files))
        self.pieces = run_records(self.run)
        if self.is_running or folder.read_if_present(JOURNAL) is not None:
            self.doubt()

    def doubt(self) -> None:
        """Count it as unfinished, whatever its run.json says."""
        self.pieces = [replace(piece, complete=False) for piece in self.pieces]

    def rows(self, part: str, columns: Sequence[str] | None = None) -> pa.Table:
        with self._unchanged():
            return self.tables.read_part(self._files[part], columns)

    def entries(self, part: str) -> list[dict[str, Any]]:
        """A ledger entry and the path for each track that has rows, even if its own is lost."""
        columns = ["track_id", "path" if part.startswith(FEATURES) else "reason"]
        rows = {row["track_id"]: row for row in self.rows(part, columns).to_pylist()}
        entries = []
        if ledger := self._files.get(ledger_of(part)):
            with self._unchanged():
                read = with_part(self.folder, ledger.file, rows_in(None), ledger.stamp)
            entries = [
                entry | rows[entry["track_id"]]
                for entry in read.to_pylist()
                if entry["track_id"] in rows
            ]
        known = {entry["track_id"] for entry in entries}
        return entries + [row for track_id, row in rows.items() if track_id not in known]

    @contextmanager
    def _unchanged(self) -> Iterator[None]:
        try:
            yield
        except FileNotFoundError:
            raise MirdaskError(
                f"{self.folder.name} changed while it was being merged. Nothing is lost. "
                "Let its run finish, then merge again."
            ) from None
