"""Writing rows as an aligned table for a terminal, or as CSV, JSON or Parquet."""

import csv
import io
import json
import math
import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal
from typing import Any

from rich.cells import cell_len

from mirdask.errors import UsageError
from mirdask.files.urls import Location
from mirdask.text import printable

Row = Sequence[Any]
#: The format of an output file, by its extension. A "json" file has one object on each line.
FILE_FORMATS = {".csv": "csv", ".jsonl": "json", ".json": "json", ".parquet": "parquet"}

# A spreadsheet runs a cell as a formula if it starts with =, +, - or @, also in their full-width
# forms, and also after spaces or quotes.
_BEFORE_FORMULA_SIGN = r'(?=[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])'
#: Matches each place in a text where a formula could start. That is not only the start of the
#: text: a spreadsheet that splits at `;` also starts a cell after each `;`, and a row after each
#: line end. Dashes that end the text after a space are harmless, and are left alone.
_FORMULA_START = re.compile(
    rf"^(?:{_BEFORE_FORMULA_SIGN}|(?=[\t\r]))|(?<=[;\n]){_BEFORE_FORMULA_SIGN}(?! +-+\Z)"
)
_NUMBER_OR_EMPTY = re.compile(r"[-+]?[\d,.]+(e[+-]\d+)?%?|")


def aligned(header: Sequence[str] | None, rows: Iterable[Row]) -> Iterator[str]:
    """Yield the lines of a table for a terminal. Columns of numbers are aligned to the right.

    Widths are measured in terminal cells, since a Chinese or Japanese letter takes two cells.
    """
    body = [list(map(_terminal_cell, row)) for row in rows]
    lines = body
    if header:
        lines = [list(map(printable, header)), *body]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    numeric = [_is_numeric(body, column) for column in range(len(widths))]
    for line in lines:
        cells = []
        for cell, width, is_numeric in zip(line, widths, numeric, strict=True):
            padding = " " * (width - cell_len(cell))
            cells.append(padding + cell if is_numeric else cell + padding)
        yield "  ".join(cells).rstrip()


def fold_counts(rows: Sequence[tuple[str, int]], most: int) -> list[tuple[str, int]]:
    """Keep the first `most` rows of names and counts, and add up the rest in one last row."""
    kept = list(rows[:most])
    rest = rows[most:]
    if rest:
        kept.append((f"({len(rest):,} more)", sum(number for _, number in rest)))
    return kept


def csv_lines(header: Sequence[str], rows: Iterable[Row]) -> Iterator[str]:
    """Yield the lines of a CSV file.

    Text that a spreadsheet would run as a formula gets an apostrophe before it.
    """
    yield _csv_line(header)
    yield from map(_csv_line, rows)


def json_lines(header: Sequence[str], rows: Iterable[Row]) -> Iterator[str]:
    """Return one line for each row, which holds the row as a JSON object.

    A query may repeat a column name, and an object cannot. A repeated name therefore gets the
    position of its column as a suffix.
    """
    names: list[str] = []
    for position, name in enumerate(header):
        names.append(f"{name}_{position}" if name in names else name)
    return (json.dumps(_json_value(dict(zip(names, row, strict=True)))) for row in rows)


def json_array(header: Sequence[str], rows: Iterable[Row]) -> Iterator[str]:
    """Yield the lines of one JSON array of objects, without holding all rows in memory."""
    yield "["
    previous = None  # a line waits for the next, because the last line gets no comma
    for line in json_lines(header, rows):
        if previous:
            yield f"{previous},"
        previous = line
    yield f"{previous}\n]" if previous else "]"


#: The function that makes the lines for each value of the flag `--format`.
FORMATS: dict[str, Callable[[Sequence[str], Iterable[Row]], Iterator[str]]] = {
    "table": aligned,
    "csv": csv_lines,
    "json": json_array,
}


def file_format(path: Location) -> str:
    """Return "csv", "json" or "parquet", by the extension of an output file."""
    name = os.fspath(path)
    extension = os.path.splitext(name)[1].lower()
    if extension not in FILE_FORMATS:
        raise UsageError(f"Cannot tell the format of {name}. End it in .csv, .jsonl or .parquet.")
    return FILE_FORMATS[extension]


def table_file(types: dict[str, str], rows: Iterable[Row], form: str) -> bytes:
    """Return the bytes of a file that holds the rows.

    `types` maps the name of each column to the name of its Arrow type, such as "string".
    `form` is a result of `file_format`.
    """
    if form == "parquet":
        return _parquet_bytes(types, rows)
    lines = csv_lines(list(types), rows) if form == "csv" else json_lines(list(types), rows)
    text = "".join(f"{line}\n" for line in lines)
    if form == "csv" and not text.isascii():
        # Excel reads a CSV file as UTF-8 only when the file starts with a byte-order mark.
        return text.encode("utf-8-sig")
    return text.encode("utf-8")


def _parquet_bytes(types: dict[str, str], rows: Iterable[Row]) -> bytes:
    """Return the rows as a Parquet file. Arrow is imported here, as no other format needs it."""
    import pyarrow as pa

    from mirdask.store.format.parts import encode

    records = [dict(zip(types, row, strict=True)) for row in rows]
    return encode(pa.Table.from_pylist(records, pa.schema(types)))


def _is_numeric(rows: Sequence[Sequence[str]], column: int) -> bool:
    return all(_NUMBER_OR_EMPTY.fullmatch(row[column]) for row in rows)


def _csv_line(row: Row) -> str:
    text = io.StringIO()
    csv.writer(text).writerow(map(_spreadsheet_cell, row))
    return text.getvalue().removesuffix("\r\n")


def _json_value(value: Any) -> Any:
    """Convert a value to the types of JSON. NaN and infinity become None, and other types text."""
    if isinstance(value, dict):
        return {str(key): _json_value(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_json_value(item) for item in value]
    if isinstance(value, Decimal):
        return int(value) if value == int(value) else float(value)
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if isinstance(value, str | int | None) else str(value)


def _terminal_cell(value: Any) -> str:
    """Return a value as text that is safe to print. Lists and dicts are shown as JSON."""
    if isinstance(value, list | tuple | dict):
        return printable(json.dumps(_json_value(value), ensure_ascii=False))
    if isinstance(value, float):
        return f"{value:.7g}"
    return "" if value is None else printable(str(value))


def _spreadsheet_cell(value: Any) -> Any:
    """Return a value that no spreadsheet runs as a formula. Numbers are returned unchanged."""
    if isinstance(value, int | float | Decimal | None):
        return value
    text = _terminal_cell(value) if isinstance(value, list | tuple | dict) else str(value)
    text = _FORMULA_START.sub("'", text)
    # CSV often goes to a terminal too, so all control characters except line ends are escaped.
    return "\n".join(map(printable, text.split("\n")))
