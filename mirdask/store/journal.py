"""Changing several files of OUT as one step, and seeing OUT between two such steps."""

import json
import re
import time
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from typing import NamedTuple, Self
from uuid import uuid4

import pyarrow as pa

from mirdask.errors import MirdaskError
from mirdask.store.backend.folder import STAGING, Folder, new_staged
from mirdask.store.format.attachments import is_frames
from mirdask.store.format.parts import encode, is_ledger, is_part, ledger_of
from mirdask.store.format.run_file import RUN_FILE
from mirdask.store.format.train_outputs import PRODUCTS, is_report_clip

JOURNAL = "state/journal.json"
#: Rewritten by every change, so that a reader can tell that none has passed while it listed.
REVISION = "state/revision"
_STAGED = re.compile(rf"{STAGING}/(mirdask-)?[0-9a-f]{{32}}")


def is_staged(name: str) -> bool:
    return _STAGED.fullmatch(name) is not None


@dataclass
class Journal:
    remove: list[str] = field(default_factory=list)
    move: list[tuple[str, str]] = field(default_factory=list)

    @classmethod
    def parse(cls, raw: bytes | None, folder: Folder) -> Self:
        """A journal is a file, and can have come from anywhere: only our own names are followed."""
        try:
            values = json.loads(raw) if raw is not None else asdict(cls())
            return cls(
                [name for name in values["remove"] if _is_stored(name) or _is_derived(name)],
                [
                    (old, new)
                    for old, new in values["move"]
                    if is_staged(old) and (_is_stored(new) or is_frames(new))
                ],
            )
        except (ValueError, TypeError, KeyError):
            raise MirdaskError(
                f"{folder.name}/{JOURNAL} is damaged or belongs to another program. "
                "Move it away, or choose another OUT."
            ) from None


def _is_stored(name: str) -> bool:
    return is_part(name) or is_ledger(name) or name == RUN_FILE


def _is_derived(name: str) -> bool:
    is_clip = name.startswith("clips/") and name.endswith(".wav") and ".." not in name.split("/")
    return is_clip or is_frames(name) or name in PRODUCTS or is_report_clip(name)


class Change:
    """Parts to put and to drop. Old rows always leave before new ones arrive."""

    def __init__(self, folder: Folder) -> None:
        self._folder, self._journal = folder, Journal()

    def put(self, part: str, rows: pa.Table, ledger: pa.Table) -> int:
        """Stage a new part, or new content for an old one. Returns its size."""
        data = encode(rows)
        self.put_file(ledger_of(part), encode(ledger))
        self.put_file(part, data)
        return len(data)

    def put_file(self, name: str, data: bytes | str) -> None:
        """`data` may also name a file that is staged already."""
        staged = data if isinstance(data, str) else new_staged()
        if isinstance(data, bytes):
            self._folder.write_new(staged, data)
        self._journal.move.append((staged, name))

    def drop(self, part: str) -> None:
        self._journal.remove += [part, ledger_of(part)]

    def remove_file(self, name: str) -> None:
        self._journal.remove.append(name)

    def apply(self) -> None:
        if self._journal.remove or self._journal.move:
            self._folder.sync(staged for staged, _ in self._journal.move)
            self._folder.write(JOURNAL, json.dumps(asdict(self._journal)).encode())
            _carry_out(self._folder, self._journal)


def recover(folder: Folder) -> None:
    """Finish a change that was journalled, and clear away one that was not."""
    staged = [name for name in folder.files(STAGING) if is_staged(name)]
    if (raw := folder.read_if_present(JOURNAL)) is not None:
        journal = Journal.parse(raw, folder)
        journal.move = [move for move in journal.move if move[0] in staged]
        _carry_out(folder, journal)
    for name in staged:
        folder.remove(name)


def _carry_out(folder: Folder, journal: Journal) -> None:
    for name in journal.remove:
        folder.remove(name)
    for source, target in journal.move:
        folder.move(source, target)
    folder.sync([*journal.remove, *(name for move in journal.move for name in move)])
    folder.write_new(REVISION, uuid4().hex.encode(), durable=False)
    folder.remove(JOURNAL)
    folder.sync([JOURNAL])


class Part(NamedTuple):
    """One content of a part. While a change is under way, `file` may be a staged one."""

    name: str
    file: str
    stamp: str


def snapshot(folder: Folder, tables: Iterable[str]) -> list[Part]:
    """The tables' parts at one instant, as they are once a journalled change is finished.

    The folder of the ledgers may be among `tables`.
    """
    while True:
        revision, raw = folder.read_if_present(REVISION), folder.read_if_present(JOURNAL)
        # Staged files first: one that moves meanwhile is then seen twice instead of never.
        staged = folder.files(STAGING) if raw else {}
        files = {name: facts for table in tables for name, facts in folder.files(table).items()}
        if (raw, revision) == (folder.read_if_present(JOURNAL), folder.read_if_present(REVISION)):
            break
        time.sleep(0.005)
    journal = Journal.parse(raw, folder)
    removed = set(journal.remove)
    parts = {name: Part(name, name, facts.stamp) for name, facts in files.items()}
    for source, target in journal.move:
        if source in staged and target.rpartition("/")[0] in tables:
            parts[target] = Part(target, source, staged[source].stamp)
    return sorted(part for name, part in parts.items() if _is_stored(name) and name not in removed)
