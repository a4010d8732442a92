"""What the readers have in common."""

import datetime
import io
import json
from collections.abc import Callable, Iterable, Iterator, Mapping

#: A line number and its cells.
Row = tuple[int, list[str]]
IsHeader = Callable[[list[str]], bool]
#: A line number and its values by name.
Record = tuple[int, Mapping[str, object]]

HEADER_WITHIN = 30  # rows of titles and notes that may stand above the header


def lines_of(text: str) -> Iterator[tuple[int, str]]:
    return enumerate(io.StringIO(text, newline=None), 1)


def rows_of_records(records: Callable[[], Iterable[Record]]) -> Iterator[Row]:
    """The records are gone through twice, since any of them may bring a new name."""
    names = list({name: None for _, record in records() for name in record})
    yield 0, names
    for number, record in records():
        yield number, [as_text(record.get(name)) for name in names]


def as_text(value: object) -> str:
    if value is None or value != value:
        return ""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    if isinstance(value, bytes):
        return value.decode("utf-8", "surrogateescape")
    if isinstance(value, bool | list | dict):
        return json.dumps(value, ensure_ascii=False, default=str)
    return str(value)
