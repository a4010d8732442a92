"""Python values as Arrow columns. `pyarrow.array` would import pandas, at 0.3 s and 60 MB."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from mirdask.arrays import Bools, Floats


def column(values: Sequence[Any], kind: pa.DataType) -> pa.Array:
    """Strings, bytes, booleans, int32, float64, or lists of those. None is null."""
    present = _bits(np.array([value is not None for value in values], bool))
    if kind in (pa.string(), pa.binary()):
        encoded = [value.encode() if isinstance(value, str) else value or b"" for value in values]
        buffers = [present, _offsets(encoded), pa.py_buffer(b"".join(encoded))]
    elif kind == pa.bool_():
        buffers = [present, _bits(np.array([bool(value) for value in values], bool))]
    elif pa.types.is_list(kind):
        items = column([item for value in values for item in value], kind.value_type)
        return pa.Array.from_buffers(kind, len(values), [None, _offsets(values)], children=[items])
    else:
        number_type = {pa.int32(): np.int32, pa.float64(): np.float64}[kind]
        buffers = [present, pa.py_buffer(np.array([value or 0 for value in values], number_type))]
    return pa.Array.from_buffers(kind, len(values), buffers)


def float32_columns(matrix: Floats) -> list[pa.Array]:
    """The columns of (rows, columns), with nulls for NaN."""
    columns = np.ascontiguousarray(matrix.T, np.float32)
    return [
        pa.Array.from_buffers(pa.float32(), len(matrix), [_bits(~np.isnan(one)), pa.py_buffer(one)])
        for one in columns
    ]


def table_of(rows: Sequence[Mapping[str, Any]], schema: pa.Schema) -> pa.Table:
    arrays = [column([row.get(field.name) for row in rows], field.type) for field in schema]
    return pa.Table.from_arrays(arrays, schema=schema)


def _bits(flags: Bools) -> pa.Buffer:
    return pa.py_buffer(np.packbits(flags, bitorder="little"))


def _offsets(items: Sequence[Any]) -> pa.Buffer:
    return pa.py_buffer(np.cumsum([0, *map(len, items)], dtype=np.int32))
