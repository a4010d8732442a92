"""Parts, the Parquet files of a table: naming, reading, encoding and filtering them.

A part is called `features/part-HEX.parquet` or `failures/part-HEX.parquet`. All rows of one track
lie in one part.
"""

import re
from collections.abc import Callable, Container, Sequence
from contextlib import suppress
from typing import Any, TypeVar
from uuid import uuid4

import pyarrow as pa
import pyarrow.parquet as pq

from mirdask.errors import MirdaskError
from mirdask.messages import describe_error
from mirdask.store.backend.arrow_shutdown import LentFile
from mirdask.store.backend.folder import Folder, RemoteFolder
from mirdask.store.format.arrow_columns import column
from mirdask.store.format.schema import FAILURES, FEATURES

Result = TypeVar("Result")

#: The folder of the ledgers.
LEDGERS = "state/ledgers"
#: Values of these types seldom repeat, so a dictionary encoding would not make them smaller.
_UNIQUE_TYPES = (pa.float32(), pa.binary())
_PART = re.compile(r"(features|failures)/part-[0-9a-f]{16}\.parquet")
_LEDGER = re.compile(rf"{LEDGERS}/(features|failures)-part-[0-9a-f]{{16}}\.ledger")


def is_part(name: str) -> bool:
    """Return whether mirdask could have given this name to a part."""
    return _PART.fullmatch(name) is not None


def is_ledger(name: str) -> bool:
    """Return whether mirdask could have given this name to a ledger."""
    return _LEDGER.fullmatch(name) is not None


def new_part(table: str) -> str:
    """Return a random name for a new part of the features table or the failures table."""
    return f"{table}/part-{uuid4().hex[:16]}.parquet"


def table_name(part: str) -> str:
    """Return the table that a part belongs to: `FEATURES` or `FAILURES`."""
    return part.partition("/")[0]


def ledger_of(part: str) -> str:
    """Return the name of a part's ledger.

    The name does not end in `.parquet`, so that a reader who globs all of OUT does not meet it.
    """
    return f"{LEDGERS}/{part.replace('/', '-').removesuffix('.parquet')}.ledger"


def list_parts(folder: Folder, table: str) -> dict[str, int]:
    """Return the names of a table's parts, with their sizes in bytes.

    Only the run that holds the lock may rely on the result. Other readers use `journal.snapshot`.
    """
    return {name: info.size for name, info in folder.files(table).items() if is_part(name)}


def list_all_parts(folder: Folder) -> list[str]:
    """Return the parts of the features table, followed by the parts of the failures table."""
    return [*list_parts(folder, FEATURES), *list_parts(folder, FAILURES)]


def with_part(
    folder: Folder, name: str, read: Callable[[pq.ParquetFile], Result], stamp: str | None = None
) -> Result:
    """Open a Parquet file in OUT, and return what `read` gets from it.

    Raises FileNotFoundError if the file is gone, or if `stamp` is given and the file has another
    version. Raises MirdaskError if the file cannot be read or is damaged.
    """
    with folder.open(name, stamp) as file, suppress(pa.ArrowException, OSError):
        return read(_open_parquet(file, in_few_reads=isinstance(folder, RemoteFolder)))
    # Arrow reports a failed read and damaged bytes alike. To tell which of the two happened, fetch
    # the whole file and try again from memory.
    data = _read_whole(folder, name, stamp)
    try:
        return read(_open_parquet(pa.BufferReader(data)))
    except (MemoryError, NotImplementedError):
        raise
    except (pa.ArrowException, OSError) as error:
        raise MirdaskError(
            f"{folder.name}/{name} is damaged ({describe_error(error)}). Restore that file "
            "from a copy, or delete it and run the extraction again: only its tracks are redone."
        ) from None


def _read_whole(folder: Folder, name: str, stamp: str | None) -> bytes:
    """Return a file's bytes, after checking that all of them arrived and are of this version."""
    data = folder.read(name)
    info = folder.files(name.rpartition("/")[0]).get(name)
    if info is None or stamp not in (None, info.stamp):
        raise FileNotFoundError(name)
    if len(data) != info.size:
        raise MirdaskError(
            f"Only {len(data):,} of the {info.size:,} bytes of {folder.name}/{name} arrived. "
            "Check the disk or the connection, then run the command again."
        )
    return data


def _open_parquet(file: Any, *, in_few_reads: bool = False) -> pq.ParquetFile:
    """Open a binary file as Parquet, with its checksums verified.

    With `in_few_reads`, Arrow joins small reads into large ones, which suits object storage. Only
    then does Arrow read in its own threads, and so only then must the exit wait for them.
    """
    source = LentFile(file) if in_few_reads else file
    return pq.ParquetFile(source, pre_buffer=in_few_reads, page_checksum_verification=True)


def rows_in(columns: Sequence[str] | None) -> Callable[[pq.ParquetFile], pa.Table]:
    """Return a function for `with_part` that reads these columns. None means all columns."""
    return lambda file: file.read(columns, use_threads=False)


def read_part(folder: Folder, name: str, columns: Sequence[str] | None = None) -> pa.Table:
    """Return the rows of a Parquet file in OUT. Errors are as for `with_part`."""
    return with_part(folder, name, rows_in(columns))


def read_schema(folder: Folder, name: str, stamp: str | None = None) -> pa.Schema:
    """Return the schema of a Parquet file in OUT, reading only the file's footer."""
    return with_part(folder, name, lambda file: file.schema_arrow, stamp)


def encode(table: pa.Table) -> bytes:
    """Return a table as the bytes of a compressed Parquet file with checksums."""
    repeating_columns = [
        field.name
        for field in table.schema
        if field.name != "track_id" and field.type not in _UNIQUE_TYPES
    ]
    sink = pa.BufferOutputStream()
    pq.write_table(
        table, sink, compression="zstd", use_dictionary=repeating_columns, write_page_checksum=True
    )
    return bytes(sink.getvalue().to_pybytes())


def rows_where(table: pa.Table, keep: Sequence[bool]) -> pa.Table:
    """Return the rows for which `keep`, which has one flag for each row, is true."""
    return table.filter(column(keep, pa.bool_()))


def rows_of_tracks(table: pa.Table, track_ids: Container[str]) -> pa.Table:
    """Return the rows of a part or a ledger that belong to these tracks."""
    stored_ids = table["track_id"].to_pylist()
    return rows_where(table, [track_id in track_ids for track_id in stored_ids])


def rows_without_tracks(table: pa.Table, track_ids: Container[str]) -> pa.Table:
    """Return the rows of a part or a ledger that do not belong to these tracks."""
    stored_ids = table["track_id"].to_pylist()
    return rows_where(table, [track_id not in track_ids for track_id in stored_ids])
