"""Reading Parquet tables, with the class names that Hugging Face keeps in their metadata.

A *file column* is how Hugging Face stores audio and images: a struct of `bytes` and `path`.
"""

import json
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from mirdask.corpus.read.formats.cells import Row, as_text
from mirdask.errors import UsageError
from mirdask.messages import describe_error

_ROWS_PER_BATCH = 10_000
_PANDAS_INDEX_PREFIX = "__index_level_"


def read_parquet(content: bytes) -> Iterator[Row]:
    """Yield the header and the rows of a Parquet manifest."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        yield from parquet_rows(pq.ParquetFile(pa.BufferReader(content)))
    except (pa.ArrowException, OSError) as error:
        raise UsageError(f"it is damaged ({describe_error(error)}). Export it again.") from None


def parquet_rows(file: Any, *, binary: bool = True) -> Iterator[Row]:
    """Yield the header and the rows of an open `ParquetFile`.

    A file column gives its paths, and its bytes are never read. Class numbers are replaced with
    their names. Without `binary`, plain binary columns are left out.
    """
    import pyarrow as pa

    column_paths = _columns_to_read(file.schema_arrow, binary)
    yield 0, list(column_paths)
    class_names = _class_names(file.schema_arrow)
    if not column_paths:
        for number in range(1, file.metadata.num_rows + 1):
            yield number, []
        return

    number = 0
    paths = list(column_paths.values())
    for batch in file.iter_batches(_ROWS_PER_BATCH, columns=paths, use_threads=False):
        columns = []
        for name, path in column_paths.items():
            column = batch.column(name)
            if path != name and pa.types.is_struct(column.type):
                column = column.flatten()[0]  # `path` is the only field that was read.
            values = column.to_pylist()
            if name in class_names:
                values = [_as_class_name(value, class_names[name]) for value in values]
            columns.append(map(as_text, values))
        for cells in zip(*columns, strict=True):
            number += 1
            yield number, list(cells)


def is_binary(arrow_type: Any) -> bool:
    """Tell whether an Arrow type is plain bytes, and not a list or struct that contains bytes."""
    return "binary" in str(arrow_type) and not arrow_type.num_fields


def is_file_column(arrow_type: Any) -> bool:
    """Tell whether an Arrow type is a struct with the fields `bytes` and `path`."""
    names = {arrow_type.field(position).name for position in range(arrow_type.num_fields)}
    return names >= {"bytes", "path"}


def declared_features(schema: Any) -> dict[str, Any]:
    """Return Hugging Face's declaration of each column, such as `{"_type": "Audio"}`.

    A column that is declared as a list gives the declaration of its items. The result is empty if
    the file has no such metadata.
    """
    with suppress(ValueError, KeyError, TypeError):
        features = json.loads((schema.metadata or {})[b"huggingface"])["info"]["features"]
        return {
            name: feature[0] if isinstance(feature, list) else feature
            for name, feature in features.items()
        }
    return {}


def _columns_to_read(schema: Any, binary: bool) -> dict[str, str]:
    """Map the name of each column to read to its path in the Parquet schema."""
    paths = {}
    for field in schema:
        if is_file_column(field.type):
            paths[field.name] = f"{field.name}.path"
        elif field.name.startswith(_PANDAS_INDEX_PREFIX):
            continue
        elif binary or not is_binary(field.type):
            paths[field.name] = field.name
    return paths


def _class_names(schema: Any) -> dict[str, list[str]]:
    """Return the names of the classes for each column that holds class numbers."""
    names = {}
    for column, feature in declared_features(schema).items():
        item = feature.get("feature", feature)  # A sequence declares its items under "feature".
        if "names" in item:
            names[column] = item["names"]
    return names


def _as_class_name(value: Any, names: list[str]) -> Any:
    """Replace a class number, or each one in a list, with its name.

    -1 stands for no class, as in a test set whose labels are withheld, and gives None.
    """
    if isinstance(value, list):
        return [_as_class_name(item, names) for item in value]
    if not isinstance(value, int) or value >= len(names):
        return value
    return names[value] if value >= 0 else None
