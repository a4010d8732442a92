"""The types and the helpers for rows and cells that all readers of manifests share."""

import datetime
import io
import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping

#: A line number and the cells of that line.
Row = tuple[int, list[str]]
#: A line number and the values of that line by name.
Record = tuple[int, Mapping[str, object]]
#: A function that tells whether a row of cells looks like the header.
IsHeader = Callable[[list[str]], bool]

#: The header must be within this many rows from the top. Titles and notes may stand above it.
HEADER_WITHIN = 30

_NUMBER = re.compile(r"[-+]?\d+(\.\d*)?")


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """Iterate over the lines of a text, counted from 1. Every kind of line end becomes `\\n`."""
    return enumerate(io.StringIO(text, newline=None), 1)


def rows_of_records(records: Callable[[], Iterable[Record]]) -> Iterator[Row]:
    """Yield the names of all values as line 0, and then a row for each record.

    `records` is called twice, because any record may bring a new name.
    """
    names: dict[str, None] = {}  # A set that keeps its order.
    for _, record in records():
        names.update(dict.fromkeys(record))
    yield 0, list(names)
    for number, record in records():
        yield number, [as_text(record.get(name)) for name in names]


def as_text(value: object) -> str:
    """Return a value as the text of a cell.

    None and NaN become "", `3.0` becomes `3`, and a time at midnight becomes its date. Booleans,
    lists and dictionaries are written as JSON.
    """
    is_nan = value != value
    if value is None or is_nan:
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


def is_number(cell: str) -> bool:
    """Tell whether a cell is a plain decimal number, such as `7` or `-0.5`."""
    return _NUMBER.fullmatch(cell) is not None


def escape_surrogates(cell: str) -> str:
    """Write lone surrogates as backslash escapes. JSON can hold them, but Parquet cannot."""
    return cell if cell.isascii() else cell.encode("utf-8", "backslashreplace").decode()


def unquoted(text: str) -> str:
    """Remove a pair of double quotation marks that encloses the whole text."""
    return text[1:-1] if text.startswith('"') and text.endswith('"') else text
