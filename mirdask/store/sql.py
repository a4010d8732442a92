"""Running SQL on the tables of an OUT, with DuckDB."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import duckdb
import pyarrow as pa

from mirdask.errors import MirdaskError, UsageError
from mirdask.files.urls import Location
from mirdask.store.arrow_datasets import snapshot_datasets
from mirdask.store.format.parts import read_part
from mirdask.store.format.train_outputs import PREDICTIONS_FILE, is_train_output
from mirdask.store.reader import Tables

_Row = tuple[Any, ...]

#: This many rows at a time are converted to Python objects.
_BATCH_ROWS = 10_000
_CONFIG: dict[str, Any] = {"autoinstall_known_extensions": False}
#: DuckDB's types whose values pass through Arrow unchanged. Other types are fetched as text.
_PLAIN_TYPES = {
    *("boolean", "float", "double", "decimal", "varchar", "enum"),
    *("tinyint", "smallint", "integer", "bigint"),
    *("utinyint", "usmallint", "uinteger", "ubigint"),
}
#: Integer types that are too wide for Arrow. They are fetched as text, and parsed again.
_WIDE_INTEGER_TYPES = ("hugeint", "uhugeint", "bignum", "varint")
_NESTED_TYPES = ("list", "array", "map", "struct")


@contextmanager
def run_query(out: Location, sql: str) -> Iterator[tuple[list[str], Iterator[_Row]]]:
    """Run `sql` on the tables of `out`, and yield the result's column names and its rows.

    The rows are fetched as they are read, so they must be read inside the `with` block. The query
    sees the tables as of one instant, even while a run changes them. A statement that has no
    result, such as COPY, gives no columns and no rows.
    """
    tables = Tables(out)
    with snapshot_datasets(tables) as datasets, duckdb.connect(config=_CONFIG) as connection:
        connection.execute("set enable_progress_bar = false")
        for name, dataset in datasets.items():
            connection.register(name, dataset)
        # The predictions are read into memory, so they are read only if the query may use them.
        if "predictions" in sql.lower() and is_train_output(tables.folder, PREDICTIONS_FILE):
            connection.register("predictions", read_part(tables.folder, PREDICTIONS_FILE))
        # Otherwise DuckDB would look for an unknown table among this function's variables.
        connection.execute("set python_enable_replacements = false")
        try:
            result = connection.sql(sql)
            if result is None:
                yield [], iter(())
                return
            is_wide = [sql_type.id in _WIDE_INTEGER_TYPES for sql_type in result.types]
            batches = pa.RecordBatchReader.from_stream(_cast_for_arrow(result))
            yield result.columns, _rows(batches, is_wide)
        except duckdb.ProgrammingError as error:
            raise UsageError(
                f"{error}\nThe tables are features, failures and, after train, predictions."
            ) from None
        except (duckdb.Error, pa.ArrowException) as error:
            raise MirdaskError(f"The query failed: {error}") from None


def track_ids_where(out: Location, condition: str) -> set[str]:
    """Return the ids of the tracks that have a row for which an SQL condition holds."""
    # The condition gets a line of its own, because it may end in a comment.
    sql = f"select distinct track_id from features where (\n{condition}\n)"
    with run_query(out, sql) as (_, rows):
        return {track_id for track_id, *_ in rows}


def _cast_for_arrow(result: duckdb.DuckDBPyRelation) -> duckdb.DuckDBPyRelation:
    """Return the result with each column cast to a type whose values Arrow keeps."""
    safe_types = [_safe_type(sql_type) for sql_type in result.types]
    if safe_types == result.types:
        return result
    # Columns are named by their position, because a query may repeat a name.
    casts = [f"#{number}::{sql_type} as c{number}" for number, sql_type in enumerate(safe_types, 1)]
    return result.project(", ".join(casts))


def _safe_type(sql_type: Any, *, nested: bool = False) -> Any:
    """Return a DuckDB type with text in the place of every type that Arrow could not keep."""
    if sql_type.id in _PLAIN_TYPES:
        return sql_type
    if nested and sql_type.id == "hugeint":
        return sql_type  # the sum of integers has this type, and should stay a number
    if sql_type.id not in _NESTED_TYPES:
        return duckdb.string_type()

    # The second child of an array is its size, and not a type.
    fields = sql_type.children[:1] if sql_type.id == "array" else sql_type.children
    child_types = [child for _, child in fields]
    safe_children = [_safe_type(child, nested=True) for child in child_types]
    if safe_children == child_types:
        return sql_type
    if sql_type.id == "struct":
        names = [name for name, _ in fields]
        if "" in names:  # a cast cannot spell a struct whose fields have no names
            return duckdb.string_type()
        return duckdb.struct_type(dict(zip(names, safe_children, strict=True)))
    if sql_type.id == "map":
        return duckdb.map_type(*safe_children)
    return duckdb.list_type(*safe_children)


def _rows(batches: pa.RecordBatchReader, is_wide: list[bool]) -> Iterator[_Row]:
    """Yield the rows as tuples. `is_wide` marks the columns that hold wide integers as text."""
    for batch in batches:
        for first in range(0, len(batch), _BATCH_ROWS):
            columns = batch.slice(first, _BATCH_ROWS).columns
            yield from zip(*map(_python_values, columns, is_wide), strict=True)


def _python_values(column: pa.Array, is_wide_integer: bool) -> list[Any]:
    """Convert one column of a result to Python objects."""
    if column.type == pa.float32():
        # A direct cast would turn 0.1 into 0.10000000149. A cast through text keeps it 0.1.
        column = column.cast(pa.string()).cast(pa.float64())
    values: list[Any] = column.to_pylist()
    if is_wide_integer:
        return [None if value is None else int(value) for value in values]
    return values
