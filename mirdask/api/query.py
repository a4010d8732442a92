"""SQL over the stored tables, with DuckDB."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import duckdb
import pyarrow as pa
import pyarrow.dataset

from mirdask.errors import MirdaskError, UsageError
from mirdask.store.reader import Tables
from mirdask.store.schema import FAILURES, FEATURES
from mirdask.text import Location

_BATCH_ROWS = 10_000


@contextmanager
def run_query(out: Location, sql: str) -> Iterator[tuple[list[str], Iterator[tuple[Any, ...]]]]:
    """The result's column names and its rows, which are fetched as they are read."""
    tables = Tables(out)
    with duckdb.connect(config={"autoinstall_known_extensions": False}) as connection:
        connection.execute("set enable_progress_bar = false")
        for name in (FEATURES, FAILURES):
            connection.register(name, _dataset(tables, name))
        try:
            if (result := connection.sql(sql)) is None:  # a statement such as COPY
                yield [], iter(())
                return
            batches = pa.RecordBatchReader.from_stream(result)
            yield batches.schema.names, (row for batch in batches for row in _rows(batch))
        except duckdb.ProgrammingError as error:
            raise UsageError(f"{error}\nThe tables are features and failures.") from None
        except (duckdb.Error, pa.ArrowException) as error:
            raise MirdaskError(f"The query failed: {error}") from None


def _dataset(tables: Tables, name: str) -> Any:
    """Handing over a dataset keeps paths out of the SQL, where they would be patterns."""
    paths = [tables.folder.path(part) for part in tables.parts(name)]
    if not all(path.isprintable() for path in paths):  # Arrow opens only UTF-8 names
        return tables.read(name)
    schema, filesystem = tables.layout.schemas[name], getattr(tables.folder, "filesystem", None)
    return pyarrow.dataset.dataset(paths, schema, "parquet", filesystem)


def _rows(batch: pa.RecordBatch) -> Iterator[tuple[Any, ...]]:
    for first in range(0, len(batch), _BATCH_ROWS):
        yield from zip(*map(_values, batch.slice(first, _BATCH_ROWS).columns), strict=True)


def _values(column: pa.Array) -> list[Any]:
    if column.type == pa.float32():  # through text, 0.1 does not become 0.10000000149
        column = column.cast(pa.string()).cast(pa.float64())
    return list(column.to_pylist())
