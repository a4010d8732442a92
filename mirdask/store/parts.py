"""Parquet parts with their ledgers, and changing several of them as one step."""

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from uuid import uuid4

import pyarrow as pa
import pyarrow.parquet as pq

from mirdask.errors import MirdaskError
from mirdask.store.columns import table_of
from mirdask.store.folder import STAGING, Folder
from mirdask.store.schema import FAILURES, LEDGER
from mirdask.text import describe

JOURNAL = "state/journal.json"
LEDGERS = "state/ledgers"
_PART = re.compile(r"(features|failures)/part-[0-9a-f]{16}\.parquet")


def is_part(name: str) -> bool:
    return _PART.fullmatch(name) is not None


def new_part(table: str) -> str:
    return f"{table}/part-{uuid4().hex[:16]}.parquet"


def ledger_of(part: str) -> str:
    # Not ".parquet", so that a reader who globs all of OUT does not meet it.
    return f"{LEDGERS}/{part.replace('/', '-').removesuffix('.parquet')}.ledger"


def list_parts(folder: Folder, table: str) -> dict[str, int]:
    """A table's parts and their sizes, as they will be once a journalled change is finished."""
    parts = {name: size for name, size in folder.sizes(table).items() if is_part(name)}
    if raw := folder.read_if_present(JOURNAL):
        journal, staged = json.loads(raw), folder.sizes(STAGING)
        for name in journal["remove"]:
            parts.pop(name, None)
        for source, target in journal["move"]:
            if source in staged and target.startswith(f"{table}/"):
                parts.pop(target, None)
                parts[source] = staged[source]
    return parts


@contextmanager
def open_part(folder: Folder, name: str) -> Iterator[pq.ParquetFile]:
    try:
        with folder.open(name) as file:
            yield pq.ParquetFile(file, pre_buffer=True)
    except FileNotFoundError:
        raise
    except (pa.ArrowException, OSError) as error:
        raise MirdaskError(
            f"{folder.name}/{name} is damaged ({describe(error)}). "
            "Delete that file and run the extraction again: only its tracks are redone."
        ) from None


def read_part(folder: Folder, name: str, columns: Sequence[str] | None = None) -> pa.Table:
    with open_part(folder, name) as file:
        return file.read(columns, use_threads=False)


def read_ledger(folder: Folder, part: str) -> pa.Table:
    """Without its ledger a part's tracks have no stamps, and so are done again."""
    try:
        return read_part(folder, ledger_of(part))
    except FileNotFoundError:
        rows = read_part(folder, part, ["track_id", "reason"][: 1 + part.startswith(FAILURES)])
        return table_of(list({row["track_id"]: row for row in rows.to_pylist()}.values()), LEDGER)


def encode(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    repeating = [f.name for f in table.schema if f.name != "track_id" and f.type != pa.float32()]
    pq.write_table(table, sink, compression="zstd", use_dictionary=repeating)
    return bytes(sink.getvalue().to_pybytes())


class Change:
    """Parts to put and to drop. Old rows always leave before new ones arrive."""

    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._remove: list[str] = []
        self._move: list[tuple[str, str]] = []

    def put(self, part: str, rows: pa.Table, ledger: pa.Table) -> int:
        """Stage a new part, or new content for an old one. Returns its size."""
        data = encode(rows)
        for target, content in ((ledger_of(part), encode(ledger)), (part, data)):
            staged = f"{STAGING}/{uuid4().hex}"
            self._folder.write_new(staged, content)
            self._move.append((staged, target))
        return len(data)

    def drop(self, part: str) -> None:
        self._remove += [part, ledger_of(part)]

    def remove_file(self, name: str) -> None:
        self._remove.append(name)

    def apply(self) -> None:
        if not self._remove and not self._move:
            return
        journal = {"remove": self._remove, "move": self._move}
        self._folder.write(JOURNAL, json.dumps(journal).encode())
        _carry_out(self._folder, self._remove, self._move)


def recover(folder: Folder) -> None:
    """Finish a change that was journalled, and clear away one that was not."""
    staged = folder.sizes(STAGING)
    if raw := folder.read_if_present(JOURNAL):
        journal = json.loads(raw)
        _carry_out(folder, journal["remove"], [m for m in journal["move"] if m[0] in staged])
    for name in staged:
        folder.remove(name)


def _carry_out(folder: Folder, remove: Sequence[str], move: Sequence[tuple[str, str]]) -> None:
    for name in remove:
        # A journal is a file, and a file can have come from anywhere.
        if ".." not in name.split("/") and not name.startswith("/"):
            folder.remove(name)
    for source, target in move:
        if is_part(target) or re.fullmatch(rf"{LEDGERS}/[\w-]+\.ledger", target):
            folder.move(source, target)
    folder.remove(JOURNAL)
