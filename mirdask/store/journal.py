"""Changing several files of OUT as one step, and seeing OUT between two such steps.

A change has three stages:

1. Its new files are written to the staging folder, where no reader looks.
2. The journal, a list of the files to remove and to move, is written. From here on the change
   counts as made.
3. The removals and moves are carried out, and the journal is removed.

If the process dies in stage 1, `recover` discards the staged files. If it dies later, `recover`
finishes the change. Readers hold no lock; `snapshot` shows them the state after the change.
"""

import json
import re
import time
from collections.abc import Collection
from dataclasses import asdict, dataclass, field
from typing import NamedTuple, Self
from uuid import uuid4

import pyarrow as pa

from mirdask.errors import MirdaskError
from mirdask.store.backend.folder import STAGING, Folder, new_staged
from mirdask.store.format.attachments import is_clip, is_frames
from mirdask.store.format.parts import encode, is_ledger, is_part, ledger_of
from mirdask.store.format.run_file import RUN_FILE
from mirdask.store.format.train_outputs import TRAIN_OUTPUTS, is_report_clip

JOURNAL = "state/journal.json"
#: Every change writes a new random value to this file. A reader that finds the same value before
#: and after it lists the parts knows that no change was completed in between.
REVISION = "state/revision"
#: Earlier releases staged their files without the prefix.
_STAGED = re.compile(rf"{STAGING}/(mirdask-)?[0-9a-f]{{32}}")
_SNAPSHOT_RETRY_SECONDS = 0.005


def is_staged(name: str) -> bool:
    """Return whether mirdask could have given this name to a staged file."""
    return _STAGED.fullmatch(name) is not None


@dataclass
class Journal:
    """The content of the journal file: what one change removes, and then what it moves."""

    remove: list[str] = field(default_factory=list)
    #: Pairs of a staged file and the name that it is to get.
    move: list[tuple[str, str]] = field(default_factory=list)

    @classmethod
    def parse(cls, data: bytes | None, folder: Folder) -> Self:
        """Return the journal in `data`, or an empty journal if `data` is None.

        The file may have come from anywhere. So any name that mirdask would not have put there is
        dropped, and a forged journal cannot touch other files.
        """
        if data is None:
            return cls()
        try:
            values = json.loads(data)
            remove = [name for name in values["remove"] if _is_stored(name) or _is_derived(name)]
            move = [
                (staged, target)
                for staged, target in values["move"]
                if is_staged(staged) and (_is_stored(target) or is_frames(target))
            ]
        except (ValueError, TypeError, KeyError):
            raise MirdaskError(
                f"{folder.name}/{JOURNAL} is damaged or belongs to another program. "
                "Move it away, or choose another OUT."
            ) from None
        return cls(remove, move)


def _is_stored(name: str) -> bool:
    """Return whether this is one of the files that make up the tables."""
    return is_part(name) or is_ledger(name) or name == RUN_FILE


def _is_derived(name: str) -> bool:
    """Return whether this is an attachment or an output of `train`."""
    return is_clip(name) or is_frames(name) or name in TRAIN_OUTPUTS or is_report_clip(name)


class Change:
    """A set of files to write and to remove, which `apply` makes take effect together.

    The caller holds OUT's lock. Removals come before moves, so old rows leave before new rows
    arrive, and even a reader that ignores the journal does not see both.
    """

    def __init__(self, folder: Folder) -> None:
        self.folder = folder
        self._journal = Journal()

    def put(self, part: str, rows: pa.Table, ledger: pa.Table) -> int:
        """Stage a new part, or new content for an old part. Return its size in bytes."""
        data = encode(rows)
        self.put_ledger(part, ledger)
        self.put_file(part, data)
        return len(data)

    def put_ledger(self, part: str, ledger: pa.Table) -> None:
        """Stage a new ledger for a part."""
        self.put_file(ledger_of(part), encode(ledger))

    def put_file(self, name: str, data: bytes | str) -> None:
        """Stage a file. `data` is its content, or the name under which it is staged already."""
        if isinstance(data, str):
            staged = data
        else:
            staged = new_staged()
            self.folder.write_new(staged, data)
        self._journal.move.append((staged, name))

    def drop(self, part: str) -> None:
        """Have the change remove a part and its ledger."""
        self._journal.remove += [part, ledger_of(part)]

    def remove_file(self, name: str) -> None:
        """Have the change remove a file, which need not exist."""
        self._journal.remove.append(name)

    def apply(self) -> None:
        """Write the journal and carry it out. An empty change writes nothing."""
        if self._journal.remove or self._journal.move:
            self.folder.sync(staged for staged, _ in self._journal.move)
            self.folder.write(JOURNAL, json.dumps(asdict(self._journal)).encode())
            _carry_out(self.folder, self._journal)


def recover(folder: Folder) -> None:
    """Finish a change that was journalled, and remove all other staged files.

    The caller holds OUT's lock.
    """
    staged_files = set(filter(is_staged, folder.files(STAGING)))
    data = folder.read_if_present(JOURNAL)
    if data is not None:
        journal = Journal.parse(data, folder)
        # A file that is not staged any more was moved before the run died.
        journal.move = [(staged, name) for staged, name in journal.move if staged in staged_files]
        _carry_out(folder, journal)
    for name in staged_files:
        folder.remove(name)


def _carry_out(folder: Folder, journal: Journal) -> None:
    """Make a journal's removals and moves durable, and only then remove the journal."""
    for name in journal.remove:
        folder.remove(name)
    for staged, target in journal.move:
        folder.move(staged, target)
    moved = [name for pair in journal.move for name in pair]
    folder.sync([*journal.remove, *moved])
    folder.write_new(REVISION, uuid4().hex.encode(), durable=False)
    folder.remove(JOURNAL)
    folder.sync([JOURNAL])


class FileSnapshot(NamedTuple):
    """One version of a part or a ledger, as `snapshot` found it."""

    name: str
    #: The file to read. It is `name`, or a staged file while a change is under way.
    file: str
    #: The version of `file`, by which a reader notices that the file was replaced.
    stamp: str


def snapshot(folder: Folder, tables: Collection[str]) -> list[FileSnapshot]:
    """Return the parts that the tables have at one instant, sorted by name. No lock is needed.

    If a change is journalled, the result is the state after that change. `tables` may include the
    folder of the ledgers, and the ledgers are then returned as well.
    """
    while True:
        revision = folder.read_if_present(REVISION)
        journal_data = folder.read_if_present(JOURNAL)
        # List the staged files first. A file that moves meanwhile is then seen twice, not missed.
        staged_files = folder.files(STAGING) if journal_data else {}
        files = {name: info for table in tables for name, info in folder.files(table).items()}
        journal_after = folder.read_if_present(JOURNAL)
        revision_after = folder.read_if_present(REVISION)
        if journal_after == journal_data and revision_after == revision:
            break
        time.sleep(_SNAPSHOT_RETRY_SECONDS)

    journal = Journal.parse(journal_data, folder)
    parts = {name: FileSnapshot(name, name, info.stamp) for name, info in files.items()}
    for staged, target in journal.move:
        if staged in staged_files and target.rpartition("/")[0] in tables:
            parts[target] = FileSnapshot(target, staged, staged_files[staged].stamp)
    removed = set(journal.remove)
    return sorted(part for name, part in parts.items() if _is_stored(name) and name not in removed)
