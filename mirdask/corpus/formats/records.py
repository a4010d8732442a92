"""JSON: one object a line, an array of objects, or objects by name."""

import json
from collections.abc import Iterator
from functools import partial
from typing import Any

from mirdask.corpus.formats.cells import Record, Row, lines_of, rows_of_records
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
        return ((at, [str(cell or "") for cell in item]) for at, item in enumerate(items, 1))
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
    if not isinstance(document, dict):
        return document if isinstance(document, list) else [document]
    if document and all(isinstance(value, dict) for value in document.values()):
        if len(document) == 1 and all(
            isinstance(v, dict) for v in next(iter(document.values())).values()
        ):
            return _items(*document.values())
        return [{"key": key, **value} for key, value in document.items()]
    lists = {
        key: value
        for key, value in document.items()
        if isinstance(value, list) and value and isinstance(value[0], dict)
    }
    if len(lists) > 1:
        return [{"list": key, **item} for key, items in lists.items() for item in items]
    return next(iter(lists.values()), [document])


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
