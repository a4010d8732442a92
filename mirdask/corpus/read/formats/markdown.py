"""Reading the tables of a Markdown page."""

import re
from collections.abc import Iterator

from mirdask.corpus.read.extensions import has_audio_extension
from mirdask.corpus.read.formats.cells import Row, numbered_lines
from mirdask.errors import UsageError

#: The line below the header of a table, such as `|---|:--:|`.
_HEADER_RULE = re.compile(r"^(?=.*\|) *\|? *:?-+:? *(\| *:?-+:? *)*\|? *\r?$", re.MULTILINE)
#: Code, bold text or a link. The group is the code, the text or the link's target.
_MARKUP = re.compile(r"`(.*)`|\*\*(.+)\*\*|\[.*\]\(<?(.+?)>?\)")
_OUTER_BARS = re.compile(r"^\||(?<!\\)\|$")
_UNESCAPED_BAR = re.compile(r"(?<!\\)\|")
_ESCAPED_MARK = re.compile(r"\\([|_*])")

_RowsByHeader = dict[tuple[str, ...], list[Row]]


def has_table(text: str) -> bool:
    """Tell whether a text contains a Markdown table."""
    return _HEADER_RULE.search(text) is not None


def read_markdown(text: str) -> Iterator[Row]:
    """Yield the header and the rows of the table that lists the tracks.

    Tables with the same header count as one table. If any table names audio files, the tables that
    name none are ignored. Exactly one table must remain.
    """
    tables = _tables_in(text)
    if not tables:
        raise UsageError("it holds no table. Write one with a header, and a row for each file.")
    with_audio = {header: rows for header, rows in tables.items() if _names_audio(rows)}
    tables = with_audio or tables
    if len(tables) > 1:
        first_rows = [rows[0] for rows in tables.values() if rows]
        lines = " and ".join(str(number) for number, _ in first_rows)
        raise UsageError(f"the tables at lines {lines} differ in their columns. Keep one.")
    header, rows = tables.popitem()
    yield 0, list(header)
    yield from rows


def _tables_in(text: str) -> _RowsByHeader:
    """Collect the rows of all tables. A table ends at the first line without a `|`.

    Empty lines between a header and its very first row are allowed.
    """
    tables: _RowsByHeader = {}
    previous_line = ""
    open_table: list[Row] | None = None
    for number, line in numbered_lines(text):
        if open_table is None:
            if _HEADER_RULE.match(line):
                open_table = tables.setdefault(tuple(_cells(previous_line)), [])
        elif "|" in line:
            open_table.append((number, _cells(line)))
        elif line.strip() or open_table:
            open_table = None
        if line.strip():
            previous_line = line
    return tables


def _names_audio(rows: list[Row]) -> bool:
    return any(any(map(has_audio_extension, cells)) for _, cells in rows)


def _cells(line: str) -> list[str]:
    """Split a line of a table into cells. Remove escapes, and markup around a whole cell."""
    cells = []
    for written in _UNESCAPED_BAR.split(_OUTER_BARS.sub("", line.strip())):
        cell = _ESCAPED_MARK.sub(r"\1", written).strip()
        markup = _MARKUP.fullmatch(cell)
        cells.append(markup[markup.lastindex or 0] if markup else cell)
    return cells
