"""SQL over the stored tables, with DuckDB."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import duckdb
import pyarrow as pa

from mirdask.errors import MirdaskError, UsageError
from mirdask.files.urls import Location
from mirdask.store.arrow_datasets import snapshot_datasets
from mirdask.store.format.parts import read_part
from mirdask.store.format.train_outputs import PREDICTIONS_FILE, is_train_output
from mirdask.store.reader import Tables

if TYPE_CHECKING:
    import pandas as pd

_BATCH_ROWS = 10_000
_CONFIG: dict[str, Any] = {"autoinstall_known_extensions": False}
#: Types that pass through Arrow unharmed. Others come as DuckDB spells them.
_PLAIN = {"boolean", "float", "double", "decimal", "varchar", "enum"}
_PLAIN |= {
    f"{sign}{size}" for sign in ("", "u") for size in ("tinyint", "smallint", "integer", "bigint")
}
_HUGE = ("hugeint", "uhugeint", "bignum", "varint")


def query(out: Location, sql: str) -> "pd.DataFrame":
    """Run DuckDB's SQL over the tables.

    Parameters
    ----------
    out : path or URL
        A folder that `extract` wrote.
    sql : str
        It sees `features`, `failures` and, after `train`, `predictions`.

    Returns
    -------
    DataFrame
        The result.

    Raises
    ------
    UsageError
        The query is wrong, or `out` holds no table.

    Examples
    --------
    >>> mirdask.query("out", "select count(*) as n from features").n.tolist()
    [24]
    """
    import pandas as pd

    with run_query(out, sql) as (names, rows):
        return pd.DataFrame(list(rows), columns=names)


@contextmanager
def run_query(out: Location, sql: str) -> Iterator[tuple[list[str], Iterator[tuple[Any, ...]]]]:
    """The result's column names and its rows, which are fetched as they are read."""
    tables = Tables(out)
    with snapshot_datasets(tables) as datasets, duckdb.connect(config=_CONFIG) as connection:
        connection.execute("set enable_progress_bar = false")
        for name, dataset in datasets.items():
            connection.register(name, dataset)
        if "predictions" in sql.lower() and is_train_output(tables.folder, PREDICTIONS_FILE):
            connection.register("predictions", read_part(tables.folder, PREDICTIONS_FILE))
        connection.execute("set python_enable_replacements = false")  # our variables are no tables
        try:
            if (result := connection.sql(sql)) is None:  # a statement such as COPY
                yield [], iter(())
                return
            huge = [kind.id in _HUGE for kind in result.types]
            batches = pa.RecordBatchReader.from_stream(_printable(result))
            yield result.columns, (row for batch in batches for row in _rows(batch, huge))
        except duckdb.ProgrammingError as error:
            raise UsageError(
                f"{error}\nThe tables are features, failures and, after train, predictions."
            ) from None
        except (duckdb.Error, pa.ArrowException) as error:
            raise MirdaskError(f"The query failed: {error}") from None


def _printable(result: duckdb.DuckDBPyRelation) -> duckdb.DuckDBPyRelation:
    kinds = [_printable_type(kind) for kind in result.types]
    if kinds == result.types:
        return result
    return result.project(", ".join(f"#{at}::{kind} as c{at}" for at, kind in enumerate(kinds, 1)))


def _printable_type(kind: Any, *, nested: bool = False) -> Any:
    if kind.id in _PLAIN or (nested and kind.id == "hugeint"):  # as which a sum comes
        return kind
    if kind.id not in ("list", "array", "map", "struct"):
        return duckdb.string_type()
    fields = kind.children[:1] if kind.id == "array" else kind.children
    inner = [_printable_type(child, nested=True) for _, child in fields]
    if inner == [child for _, child in fields]:
        return kind
    if kind.id == "struct":
        named = {name: child for (name, _), child in zip(fields, inner, strict=True)}
        return duckdb.string_type() if "" in named else duckdb.struct_type(named)
    return duckdb.map_type(*inner) if kind.id == "map" else duckdb.list_type(*inner)


def _rows(batch: pa.RecordBatch, huge: list[bool]) -> Iterator[tuple[Any, ...]]:
    for first in range(0, len(batch), _BATCH_ROWS):
        yield from zip(*map(_values, batch.slice(first, _BATCH_ROWS).columns, huge), strict=True)


def _values(column: pa.Array, huge: bool) -> list[Any]:
    if column.type == pa.float32():  # through text, 0.1 does not become 0.10000000149
        column = column.cast(pa.string()).cast(pa.float64())
    return [int(value) if huge and value is not None else value for value in column.to_pylist()]
