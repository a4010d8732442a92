"""Reading JSON and JSON Lines, in the many shapes in which people list tracks."""

import json
from collections.abc import Iterator
from typing import Any

from mirdask.corpus.column_names import is_known_name
from mirdask.corpus.read.extensions import has_audio_extension
from mirdask.corpus.read.formats.cells import Record, Row, as_text, numbered_lines, rows_of_records
from mirdask.corpus.splits import is_split_name
from mirdask.errors import UsageError

#: The keys of a nested object that become columns of their own, because they may have a role.
_LIFTED_KEYS = ("path", "name", "id", "genre", "label", "artist", "split")


def read_json(text: str) -> Iterator[Row]:
    """Return the rows of a JSON document, or of JSON Lines with one object a line.

    A document is reduced to a list of items by `_items`. An item is an object, a path or, if all
    items are, a list of cells.
    """
    try:
        document = parse_json(text)
    except RecursionError:
        raise UsageError("it is nested too deeply. Write one flat object a track.") from None
    except json.JSONDecodeError as error:
        is_json_lines = error.msg == "Extra data" or not text.strip()
        if not is_json_lines:
            raise UsageError(f"line {error.lineno} is not valid JSON: {error.msg}.") from None
        return rows_of_records(lambda: _json_lines(text))

    items = _items(document)
    if items and all(isinstance(item, list) for item in items):
        return ((number, list(map(as_text, item))) for number, item in enumerate(items, 1))
    records = [{"path": item} if isinstance(item, str) else item for item in items]
    for number, record in enumerate(records, 1):
        if not isinstance(record, dict):
            raise UsageError(f"item {number} is not a JSON object. Write one object a track.")
    return rows_of_records(lambda: enumerate(map(flatten, records), 1))


def parse_json(text: str | bytes) -> Any:
    """Parse JSON, but keep numbers as they were typed: the label `1.10` is not `1.1`.

    NaN and Infinity become None.
    """
    return json.loads(text, parse_int=str, parse_float=str, parse_constant=lambda _: None)


def flatten(record: dict[str, Any]) -> dict[str, Any]:
    """Lift the values that may have a role out of a record's nested objects.

    `{"artist": {"name": "Trio"}}` gives `{"artist_name": "Trio"}`. An object with a `name` or a
    `path` is replaced in this way. Any other object is kept beside the values lifted from it. A
    lifted value never replaces one that the record has under the same name.
    """
    lifted = {}
    replaced_keys = set()
    for key, value in record.items():
        if not isinstance(value, dict):
            continue
        for inner_key, inner_value in value.items():
            if inner_key in _LIFTED_KEYS:
                lifted[f"{key}_{inner_key}"] = inner_value
        if "name" in value or "path" in value:
            replaced_keys.add(key)
    flat = {key: value for key, value in record.items() if key not in replaced_keys}
    for key, value in lifted.items():
        flat.setdefault(key, value)
    return flat


def _items(document: Any) -> list[Any]:
    """Return the items of a document, one for each track. A list is taken as it is.

    An object is tried in these shapes, in this order:

    1. Rows with a header, as pandas writes them: `{"columns": [...], "data": [[...], ...]}`.
    2. Columns: `{"path": [...], "genre": [...]}`.
    3. Records by key: `{"t1": {...}, "t2": {...}}`, perhaps wrapped in one more object. The keys
       become the column `key`.
    4. Labels by path: `{"1.mp3": "rock"}`.
    5. Named lists of tracks: `{"train": [...], "test": [...]}`.
    6. A single record.
    """
    if isinstance(document, list):
        return document
    if not isinstance(document, dict) or not document:
        return [document]
    if all(isinstance(document.get(key), list) for key in ("columns", "data")):
        return [document["columns"], *document["data"]]
    if columns := _columns(document):
        return [dict(zip(document, row, strict=True)) for row in zip(*columns, strict=True)]
    values = list(document.values())
    if _are_objects(values):
        if len(values) == 1 and _are_objects(list(values[0].values())):
            return _items(values[0])
        return [{"key": key, **value} for key, value in document.items()]
    if all(map(has_audio_extension, document)):
        return [{"path": key, "label": value} for key, value in document.items()]
    return _items_of_named_lists(document) or [document]


def _are_objects(values: list[Any]) -> bool:
    return all(isinstance(value, dict) for value in values)


def _columns(document: dict[str, Any]) -> list[list[Any]]:
    """Return the values of an object as columns of equal length, or [] if they are not that.

    A column is a list or, as pandas writes it, an object with a key for each row. At least one
    column must have a known name.
    """
    if not any(map(is_known_name, document)):
        return []
    columns = list(document.values())
    if _are_objects(columns) and all(column.keys() == columns[0].keys() for column in columns):
        row_keys = list(columns[0])
        columns = [[column[key] for key in row_keys] for column in columns]
    if not all(isinstance(column, list) and len(column) == len(columns[0]) for column in columns):
        return []
    holds_records = any(isinstance(value, dict) for value in columns[0])
    return [] if holds_records else columns


def _items_of_named_lists(document: dict[str, Any]) -> list[Any]:
    """Join the lists of records in an object or, if there are none, its lists of paths.

    If there are several lists, their names become a column. It is called `split` if all names are
    split names. Otherwise it is `label` for lists of paths, and `list` for lists of records.
    """
    lists = {name: value for name, value in document.items() if isinstance(value, list) and value}
    record_lists = {name: items for name, items in lists.items() if isinstance(items[0], dict)}
    if all(map(is_split_name, lists)):
        column = "split"
        chosen = record_lists or lists
    elif record_lists:
        column = "list"
        chosen = record_lists
    else:
        column = "label"
        chosen = {
            name: paths for name, paths in lists.items() if has_audio_extension(str(paths[0]))
        }
    if len(chosen) == 1:
        return next(iter(chosen.values()))
    records = []
    for name, items in chosen.items():
        for item in items:
            record = item if isinstance(item, dict) else {"path": item}
            records.append({column: name, **record})
    return records


def _json_lines(text: str) -> Iterator[Record]:
    """Yield the object on each line that is not empty."""
    for number, line in numbered_lines(text):
        if not line.strip():
            continue
        try:
            value = parse_json(line)
        except (ValueError, RecursionError):
            value = None
        if not isinstance(value, dict):
            raise UsageError(f"line {number} is not a JSON object. Write one object a line.")
        yield number, flatten(value)
