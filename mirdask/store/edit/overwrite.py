"""--overwrite: deleting everything that mirdask wrote to OUT, and nothing else."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Self

from mirdask.errors import MirdaskError
from mirdask.store.attachment_kinds import attachment_kinds
from mirdask.store.backend.folder import Folder
from mirdask.store.format.ledger import LedgerEntry, read_entries
from mirdask.store.format.parts import LEDGERS, is_ledger, list_all_parts
from mirdask.store.format.run_file import RUN_FILE, RunFile
from mirdask.store.format.train_outputs import (
    REPORT_CLIPS,
    TRAIN_OUTPUTS,
    is_report_clip,
    is_train_output,
)
from mirdask.store.journal import Change


class Overwrite:
    """The files that an overwriting run will delete. `name in overwrite` tests for one file.

    `prepare` finds the files, and `apply` deletes them. A run calls `apply` only when it has shown
    that it can work, so a run that cannot start leaves the old table whole.
    """

    def __init__(self, folder: Folder, names: Iterable[str]) -> None:
        self._folder = folder
        self._names = dict.fromkeys(names)

    @classmethod
    def prepare(cls, folder: Folder, earlier_run: RunFile) -> Self:
        """Find the ledgers, parts, attachments and outputs of `train` that OUT holds."""
        names = list(filter(is_ledger, folder.files(LEDGERS)))
        parts = list_all_parts(folder)
        names += parts
        for kind in attachment_kinds(earlier_run.settings):
            names += kind.all_files(folder, _readable_entries(folder, parts))
        names += filter(is_report_clip, folder.files(REPORT_CLIPS))
        names += [name for name in TRAIN_OUTPUTS if is_train_output(folder, name)]
        return cls(folder, names)

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def apply(self, new_run: RunFile) -> None:
        """Delete the files and write the new run.json, in one journalled step."""
        change = Change(self._folder)
        for name in self._names:
            change.remove_file(name)
        change.put_file(RUN_FILE, new_run.encode())
        change.apply()


def _readable_entries(folder: Folder, parts: Iterable[str]) -> Iterator[LedgerEntry]:
    """Yield the parts' ledger entries. A damaged ledger is skipped, so its tracks' clips stay."""
    for part in parts:
        with suppress(FileNotFoundError, MirdaskError):
            yield from read_entries(folder, part)
