"""Parquet parts with their ledgers: their names, reading and encoding."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, TypeVar
from uuid import uuid4

import pyarrow as pa
import pyarrow.parquet as pq

from mirdask.errors import MirdaskError
from mirdask.messages import describe_error
from mirdask.store.backend.arrow_shutdown import LentFile
from mirdask.store.backend.folder import Folder, RemoteFolder
from mirdask.store.format.arrow_columns import table_of
from mirdask.store.format.schema import FAILURES, FEATURES, LEDGER

Result = TypeVar("Result")

LEDGERS = "state/ledgers"
_UNIQUE = (pa.float32(), pa.binary())
_PART = re.compile(r"(features|failures)/part-[0-9a-f]{16}\.parquet")
_LEDGER = re.compile(rf"{LEDGERS}/(features|failures)-part-[0-9a-f]{{16}}\.ledger")


def is_part(name: str) -> bool:
    return _PART.fullmatch(name) is not None


def is_ledger(name: str) -> bool:
    return _LEDGER.fullmatch(name) is not None


def new_part(table: str) -> str:
    return f"{table}/part-{uuid4().hex[:16]}.parquet"


def ledger_of(part: str) -> str:
    # Not ".parquet", so that a reader who globs all of OUT does not meet it.
    return f"{LEDGERS}/{part.replace('/', '-').removesuffix('.parquet')}.ledger"


def list_parts(folder: Folder, table: str) -> dict[str, int]:
    """A table's parts and their sizes, for the run that holds the lock. Others take a snapshot."""
    return {name: facts.size for name, facts in folder.files(table).items() if is_part(name)}


def with_part(
    folder: Folder, name: str, read: Callable[[pq.ParquetFile], Result], stamp: str | None = None
) -> Result:
    """What `read` finds in a part. Raises FileNotFoundError if it is gone or has another stamp."""
    with folder.open(name, stamp) as file, suppress(pa.ArrowException, OSError):
        return read(_parquet(file, in_few_reads=isinstance(folder, RemoteFolder)))
    # Arrow reports a failed read and bad bytes alike. Only bytes in hand can tell which it was.
    data = folder.read(name)
    facts = folder.files(name.rpartition("/")[0]).get(name)
    if facts is None or stamp not in (None, facts.stamp):
        raise FileNotFoundError(name)
    if len(data) != facts.size:
        raise MirdaskError(
            f"Only {len(data):,} of the {facts.size:,} bytes of {folder.name}/{name} arrived. "
            "Check the disk or the connection, then run the command again."
        )
    try:
        return read(_parquet(pa.BufferReader(data)))
    except (MemoryError, NotImplementedError):
        raise
    except (pa.ArrowException, OSError) as error:
        raise MirdaskError(
            f"{folder.name}/{name} is damaged ({describe_error(error)}). Restore that file "
            "from a copy, "
            "or delete it and run the extraction again: only its tracks are redone."
        ) from None


def _parquet(file: Any, *, in_few_reads: bool = False) -> pq.ParquetFile:
    source = LentFile(file) if in_few_reads else file  # only then does Arrow read in its threads
    return pq.ParquetFile(source, pre_buffer=in_few_reads, page_checksum_verification=True)


def rows_in(columns: Sequence[str] | None) -> Callable[[pq.ParquetFile], pa.Table]:
    return lambda file: file.read(columns, use_threads=False)


def read_part(folder: Folder, name: str, columns: Sequence[str] | None = None) -> pa.Table:
    return with_part(folder, name, rows_in(columns))


def read_ledger(folder: Folder, part: str) -> pa.Table:
    """Without its ledger a part's tracks have no stamps, and so are done again."""
    try:
        ledger = read_part(folder, ledger_of(part))
        # A ledger of an earlier release lacks the later columns.
        return (
            ledger if ledger.schema.names == LEDGER.names else table_of(ledger.to_pylist(), LEDGER)
        )
    except FileNotFoundError:
        rows = read_part(folder, part, ["track_id", "reason"][: 1 + part.startswith(FAILURES)])
        return table_of(list({row["track_id"]: row for row in rows.to_pylist()}.values()), LEDGER)


def stored_frame_settings_json(folder: Folder) -> str | None:
    """The settings of OUT's frames as JSON, if it has any."""
    for part in list_parts(folder, FEATURES):
        for framed in filter(None, read_ledger(folder, part)["framed"].to_pylist()):
            return str(framed)
    return None


def encode(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    repeating = [f.name for f in table.schema if f.name != "track_id" and f.type not in _UNIQUE]
    pq.write_table(
        table, sink, compression="zstd", use_dictionary=repeating, write_page_checksum=True
    )
    return bytes(sink.getvalue().to_pybytes())
