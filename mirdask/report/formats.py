"""Rows as an aligned table, CSV, JSON or Parquet."""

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
FILE_FORMATS = {".csv": "csv", ".jsonl": "json", ".json": "json", ".parquet": "parquet"}

# A spreadsheet that splits at `;` also starts a cell there, and a row at each line of the text.
_SIGN = r'(?=[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])'
_FORMULA = re.compile(rf"^(?:{_SIGN}|(?=[\t\r]))|(?<=[;\n]){_SIGN}(?! +-+\Z)")
_NUMBER = re.compile(r"[-+]?[\d,.]+(e[+-]\d+)?%?|")


def aligned(header: Sequence[str] | None, rows: Iterable[Row]) -> Iterator[str]:
    """Lines of a table. Columns of numbers are aligned to the right."""
    body = [[_shown(value) for value in row] for row in rows]
    lines = ([[printable(name) for name in header]] if header else []) + body
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    numeric = [all(_NUMBER.fullmatch(row[at]) for row in body) for at in range(len(widths))]
    for line in lines:
        cells = (
            " " * (width - cell_len(cell)) + cell
            if right
            else cell + " " * (width - cell_len(cell))
            for cell, width, right in zip(line, widths, numeric, strict=True)
        )
        yield "  ".join(cells).rstrip()


def csv_lines(header: Sequence[str], rows: Iterable[Row]) -> Iterator[str]:
    """Text that a spreadsheet would run as a formula gets an apostrophe before it."""

    def line(row: Row) -> str:
        text = io.StringIO()
        csv.writer(text).writerow(map(_spreadsheet_cell, row))
        return text.getvalue().removesuffix("\r\n")

    yield line(header)
    yield from map(line, rows)


def json_lines(header: Sequence[str], rows: Iterable[Row]) -> Iterator[str]:
    names: list[str] = []
    for name in header:  # a query may repeat a name, and an object cannot
        names.append(f"{name}_{len(names)}" if name in names else name)
    return (json.dumps(_plain(dict(zip(names, row, strict=True)))) for row in rows)


def json_array(header: Sequence[str], rows: Iterable[Row]) -> Iterator[str]:
    previous = None
    yield "["
    for line in json_lines(header, rows):
        if previous:
            yield f"{previous},"
        previous = line
    yield f"{previous}\n]" if previous else "]"


FORMATS: dict[str, Callable[[Sequence[str], Iterable[Row]], Iterator[str]]] = {
    "table": aligned,
    "csv": csv_lines,
    "json": json_array,
}


def file_format(path: Location) -> str:
    name = os.fspath(path)
    if (form := FILE_FORMATS.get(os.path.splitext(name)[1].lower())) is None:
        raise UsageError(f"Cannot tell the format of {name}. End it in .csv, .jsonl or .parquet.")
    return form


def table_file(types: dict[str, str], rows: Iterable[Row], form: str) -> bytes:
    """`types` gives each column's Arrow type by name, such as "string"."""
    if form == "parquet":
        return _parquet_bytes(types, rows)
    lines = (csv_lines if form == "csv" else json_lines)(list(types), rows)
    text = "".join(f"{line}\n" for line in lines)
    # Excel takes a CSV file for UTF-8 only when it starts with a byte-order mark.
    return text.encode("utf-8-sig" if form == "csv" and not text.isascii() else "utf-8")


def _parquet_bytes(types: dict[str, str], rows: Iterable[Row]) -> bytes:
    import pyarrow as pa

    from mirdask.store.format.parts import encode

    records = [dict(zip(types, row, strict=True)) for row in rows]
    return encode(pa.Table.from_pylist(records, pa.schema(types)))


def _plain(value: Any) -> Any:
    """A value in the types that JSON has."""
    if isinstance(value, dict):
        return {str(key): _plain(one) for key, one in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(one) for one in value]
    if isinstance(value, Decimal):
        return int(value) if value == int(value) else float(value)
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if isinstance(value, str | int | None) else str(value)


def _shown(value: Any) -> str:
    if isinstance(value, list | tuple | dict):
        return printable(json.dumps(_plain(value), ensure_ascii=False))
    if isinstance(value, float):
        return f"{value:.7g}"
    return "" if value is None else printable(str(value))


def _spreadsheet_cell(value: Any) -> Any:
    if isinstance(value, int | float | Decimal | None):
        return value
    text = _shown(value) if isinstance(value, list | tuple | dict) else str(value)
    # CSV often goes to a terminal too.
    return "\n".join(map(printable, _FORMULA.sub("'", text).split("\n")))
