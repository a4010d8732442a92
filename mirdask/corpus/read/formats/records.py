"""JSON: one object a line, an array of objects, objects by name, or what pandas writes."""

import json
from collections.abc import Iterator
from functools import partial
from typing import Any

from mirdask.corpus.infer.columns import is_known_name
from mirdask.corpus.read.extensions import names_audio
from mirdask.corpus.read.formats.cells import Record, Row, as_text, lines_of, rows_of_records
from mirdask.corpus.splits import is_split_name
from mirdask.errors import UsageError

# Numbers stay as they were typed: a label 1.10 is not 1.1.
loads = partial(json.loads, parse_int=str, parse_float=str, parse_constant=lambda _: None)
_WORTH_LIFTING = ("path", "name", "id", "genre", "label", "artist", "split")


def read_json(text: str) -> Iterator[Row]:
    try:
        document = loads(text)
    except RecursionError:
        raise UsageError("it is nested too deeply. Write one flat object a track.") from None
    except json.JSONDecodeError as error:
        if error.msg != "Extra data" and text.strip():
            raise UsageError(f"line {error.lineno} is not valid JSON: {error.msg}.") from None
        return rows_of_records(lambda: _lines(text))
    items = _items(document)
    if items and all(isinstance(item, list) for item in items):  # rows, as in a sheet
        return ((at, list(map(as_text, item))) for at, item in enumerate(items, 1))
    records = [{"path": item} if isinstance(item, str) else item for item in items]
    for number, record in enumerate(records, 1):
        if not isinstance(record, dict):
            raise UsageError(f"item {number} is not a JSON object. Write one object a track.")
    return rows_of_records(lambda: enumerate(map(flat, records), 1))


def flat(record: dict[str, Any]) -> dict[str, Any]:
    """`{"artist": {"name": …}}` also gives `artist_name`, so that the value can take a role."""
    inner = {
        f"{key}_{name}": value
        for key, one in record.items()
        if isinstance(one, dict)
        for name, value in one.items()
        if name in _WORTH_LIFTING
    }
    wrappers = {name.rpartition("_")[0] for name in inner if name.endswith(("_name", "_path"))}
    own = {key: value for key, value in record.items() if key not in wrappers}
    return {**own, **{name: value for name, value in inner.items() if name not in own}}


def _items(document: Any) -> list[Any]:
    if not isinstance(document, dict) or not document:
        return document if isinstance(document, list) else [document]
    values = list(document.values())
    if all(isinstance(document.get(key), list) for key in ("columns", "data")):
        return [document["columns"], *document["data"]]
    if columns := _columns(document):
        return [dict(zip(document, row, strict=True)) for row in zip(*columns, strict=True)]
    if all(isinstance(value, dict) for value in values):
        if len(values) == 1 and all(isinstance(one, dict) for one in values[0].values()):
            return _items(values[0])
        return [{"key": key, **value} for key, value in document.items()]
    if all(map(names_audio, document)):
        return [{"path": key, "label": value} for key, value in document.items()]
    return _grouped(document) or [document]


def _columns(document: dict[str, Any]) -> list[list[Any]]:
    """`{"path": [...], "genre": [...]}`, or the same with each value under its row's number."""
    values = list(document.values())
    if not any(map(is_known_name, document)):
        return []
    if all(isinstance(one, dict) and one.keys() == values[0].keys() for one in values):
        values = [[one[row] for row in values[0]] for one in values]
    are_columns = all(isinstance(one, list) and len(one) == len(values[0]) for one in values)
    return values if are_columns and not any(isinstance(v, dict) for v in values[0]) else []


def _grouped(document: dict[str, Any]) -> list[Any]:
    """Lists of tracks or of paths, under the names of splits, of classes, or of anything."""
    lists = {key: one for key, one in document.items() if isinstance(one, list) and one}
    of_splits = all(map(is_split_name, lists))
    groups = {key: one for key, one in lists.items() if isinstance(one[0], dict)}
    name = "split" if of_splits else "list" if groups else "label"
    groups = groups or {k: one for k, one in lists.items() if of_splits or names_audio(str(one[0]))}
    if len(groups) == 1:
        return next(iter(groups.values()))
    return [
        {name: key, **(item if isinstance(item, dict) else {"path": item})}
        for key, items in groups.items()
        for item in items
    ]


def _lines(text: str) -> Iterator[Record]:
    for number, line in lines_of(text):
        if not line.strip():
            continue
        try:
            value = loads(line)
        except (ValueError, RecursionError):
            value = None
        if not isinstance(value, dict):
            raise UsageError(f"line {number} is not a JSON object. Write one object a line.")
        yield number, flat(value)
