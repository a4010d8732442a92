"""Building Arrow columns from Python and NumPy values.

`pyarrow.array` does the same, but it imports pandas, which costs 0.3 s and 60 MB in each process.
These functions fill Arrow's buffers themselves.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from mirdask.arrays import Bools, Floats


def column(values: Sequence[Any], kind: pa.DataType) -> pa.Array:
    """Return `values` as an Arrow array of the type `kind`.

    The type is string, binary, bool, int32, float64, or a list of one of these. None becomes null,
    except that a list itself cannot be null.
    """
    validity = _bitmap(np.array([value is not None for value in values], bool))
    if kind in (pa.string(), pa.binary()):
        encoded = [value.encode() if isinstance(value, str) else value or b"" for value in values]
        buffers = [validity, _offsets(encoded), pa.py_buffer(b"".join(encoded))]
    elif kind == pa.bool_():
        buffers = [validity, _bitmap(np.array([bool(value) for value in values], bool))]
    elif pa.types.is_list(kind):
        items = column([item for value in values for item in value], kind.value_type)
        return pa.Array.from_buffers(kind, len(values), [None, _offsets(values)], children=[items])
    else:
        number_type = {pa.int32(): np.int32, pa.float64(): np.float64}[kind]
        buffers = [validity, pa.py_buffer(np.array([value or 0 for value in values], number_type))]
    return pa.Array.from_buffers(kind, len(values), buffers)


def float32_columns(matrix: Floats) -> list[pa.Array]:
    """Return each column of a (rows, columns) matrix as a float32 array, with nulls for NaN."""
    arrays = []
    for values in np.ascontiguousarray(matrix.T, np.float32):
        buffers = [_bitmap(~np.isnan(values)), pa.py_buffer(values)]
        arrays.append(pa.Array.from_buffers(pa.float32(), len(matrix), buffers))
    return arrays


def table_of(rows: Sequence[Mapping[str, Any]], schema: pa.Schema) -> pa.Table:
    """Return rows as a table. A missing key gives null, and keys outside the schema are ignored."""
    arrays = [column([row.get(field.name) for row in rows], field.type) for field in schema]
    return pa.Table.from_arrays(arrays, schema=schema)


def _bitmap(flags: Bools) -> pa.Buffer:
    """Pack flags into one bit each, as Arrow stores booleans and marks values as not null."""
    return pa.py_buffer(np.packbits(flags, bitorder="little"))


def _offsets(items: Sequence[Any]) -> pa.Buffer:
    """Return where each item starts if all are laid end to end, followed by the total length."""
    return pa.py_buffer(np.cumsum([0, *map(len, items)], dtype=np.int32))
