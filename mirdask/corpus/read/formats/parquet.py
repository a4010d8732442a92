"""Parquet tables, with the class names that Hugging Face keeps in their metadata."""

import json
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from mirdask.corpus.read.formats.cells import Row, as_text
from mirdask.errors import UsageError
from mirdask.messages import describe_error


def read_parquet(raw: bytes) -> Iterator[Row]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        yield from parquet_rows(pq.ParquetFile(pa.BufferReader(raw)))
    except (pa.ArrowException, OSError) as error:
        raise UsageError(f"it is damaged ({describe_error(error)}). Export it again.") from None


def parquet_rows(file: Any, *, binary: bool = True) -> Iterator[Row]:
    """A column of files, `{bytes, path}`, gives its paths. Its bytes are never read."""
    import pyarrow as pa

    selected = {}
    for field in file.schema_arrow:
        if is_file_column(field.type):
            selected[field.name] = f"{field.name}.path"
        elif not field.name.startswith("__index_level_") and (binary or not is_binary(field.type)):
            selected[field.name] = field.name
    yield 0, list(selected)
    classes, number = _class_names(file.schema_arrow), 0
    if not selected:
        yield from ((number, []) for number in range(1, file.metadata.num_rows + 1))
        return
    for batch in file.iter_batches(10_000, columns=list(selected.values()), use_threads=False):
        columns = []
        for name, path in selected.items():
            column = batch.column(name)
            if path != name and pa.types.is_struct(column.type):
                column = column.flatten()[0]
            values = column.to_pylist()
            if name in classes:
                values = [_named(value, classes[name]) for value in values]
            columns.append(map(as_text, values))
        for cells in zip(*columns, strict=True):
            yield (number := number + 1), list(cells)


def is_binary(kind: Any) -> bool:
    return "binary" in str(kind) and not kind.num_fields


def is_file_column(kind: Any) -> bool:
    return {kind.field(at).name for at in range(kind.num_fields)} >= {"bytes", "path"}


def declared_features(schema: Any) -> dict[str, Any]:
    with suppress(ValueError, KeyError, TypeError):
        features = json.loads((schema.metadata or {})[b"huggingface"])["info"]["features"]
        return {name: one[0] if isinstance(one, list) else one for name, one in features.items()}
    return {}


def _class_names(schema: Any) -> dict[str, list[str]]:
    inner = {name: one.get("feature", one) for name, one in declared_features(schema).items()}
    return {name: one["names"] for name, one in inner.items() if "names" in one}


def _named(value: Any, names: list[str]) -> Any:
    """-1 stands for no class, as in a test set whose labels are withheld."""
    if isinstance(value, list):
        return [_named(one, names) for one in value]
    if not isinstance(value, int) or value >= len(names):
        return value
    return names[value] if value >= 0 else None
