"""Splitting delimited text into rows, where a quotation mark may be syntax or part of a title.

In CSV, a quoted value may contain separators and line ends. But many programs quote nothing, and
write a title such as `"Heroes` or `12" Mix` as it is. A normal CSV reader then takes everything up
to the next quotation mark as one value, and the rows in between are silently lost. Here such a
stray mark is read as text where that is safe, and is an error otherwise.
"""

import csv
import io
import re
from collections.abc import Iterator
from functools import cache

from mirdask.corpus.read.extensions import has_audio_extension
from mirdask.corpus.read.formats.cells import HEADER_WITHIN, Row
from mirdask.errors import UsageError

# The default limit is too small for the biographies that some data sets hold.
csv.field_size_limit(max(csv.field_size_limit(), 1 << 22))


def split_rows(text: str, separator: str) -> Iterator[Row]:
    """Yield the rows of `text`, each with the number of the line on which it starts."""
    lines = io.StringIO(text, newline="").readlines()
    width = 0  # The number of columns: the most cells in any of the top rows so far.
    position = 0
    while position < len(lines):
        line = lines[position]
        cells, has_open_quote = _split_line(line, separator)
        next_position = position + 1
        if has_open_quote:
            cells, next_position = _read_open_quote(lines, position, cells, separator, width)
        elif separator == "\t" and len(cells) < width and line.count("\t") + 1 == width:
            # Two stray marks in one line have enclosed a tab, and so look like one quoted value.
            cells = line.rstrip("\r\n").split("\t")
        if position < HEADER_WITHIN:
            width = max(width, len(cells))
        yield position + 1, cells
        position = next_position


@cache
def _cell_pattern(separator: str) -> re.Pattern[str]:
    """Return a pattern for one cell. Its group holds the content if the whole cell is quoted."""
    escaped = re.escape(separator)
    return re.compile(rf' *"((?:[^"]|"")*+)" *(?={escaped}|\Z)|[^{escaped}]*')


def _split_line(line: str, separator: str) -> tuple[list[str], bool]:
    """Split one line by itself. Quotation marks that do not enclose a whole cell are text.

    Also tell whether a cell starts with a quotation mark that it does not close.
    """
    line = line.rstrip("\r\n")
    if '"' not in line:
        return line.split(separator), False
    pattern = _cell_pattern(separator)
    cells = []
    has_open_quote = False
    position = 0
    while position <= len(line):
        match = pattern.match(line, position)
        assert match  # The pattern also matches an empty cell.
        quoted_content = match[1]
        if quoted_content is not None:
            cells.append(quoted_content.replace('""', '"'))
        else:
            cell = match[0]
            cells.append(cell)
            if cell.lstrip(" ").startswith('"') and cell.replace('""', "").count('"') % 2 == 1:
                has_open_quote = True
        position = match.end() + 1
    return cells, has_open_quote


def _read_open_quote(
    lines: list[str], first: int, first_line_cells: list[str], separator: str, width: int
) -> tuple[list[str], int]:
    """Read the row that starts at `lines[first]`, where a quotation mark is left open.

    Return the row's cells and the position of the next row. There are three outcomes:

    - The mark is text. This needs tabs, since most programs that write tabs quote nothing, and a
      line that is a complete row as it stands. The mark must also never be closed properly, or
      only close after further complete rows.
    - The mark starts a value of several lines, as in normal CSV.
    - The mark is never closed, or its value would swallow other rows. This is a UsageError.
    """
    record, end = _read_csv_record(lines, first, separator)
    lines_are_rows = _are_complete_rows(lines[first:end], separator, width)
    if separator == "\t" and len(first_line_cells) == width and (lines_are_rows or record is None):
        return first_line_cells, first + 1
    if record is None or any(
        _swallows_rows(cell, separator, lines_are_rows, width) for cell in record
    ):
        raise UsageError(
            f"line {first + 1}: a quotation mark is never closed, or only in another row. "
            'Mend it there: a value with a " in it is written "like ""this""".'
        )
    return record, end


def _read_csv_record(lines: list[str], first: int, separator: str) -> tuple[list[str] | None, int]:
    """Read one record by the strict rules of CSV, and return it with the position after it.

    The record is None if its quoting is broken.
    """
    remaining = (lines[position] for position in range(first, len(lines)))
    reader = csv.reader(remaining, delimiter=separator, skipinitialspace=True, strict=True)
    try:
        return next(reader), first + reader.line_num
    except csv.Error:
        return None, first + 1


def _are_complete_rows(lines: list[str], separator: str, width: int) -> bool:
    """Tell whether there are several lines, and each is empty or has `width` cells by itself."""
    if len(lines) < 2:
        return False
    for line in lines:
        cells, _ = _split_line(line, separator)
        if any(cells) and len(cells) != width:
            return False
    return True


def _swallows_rows(value: str, separator: str, lines_are_rows: bool, width: int) -> bool:
    """Tell whether a quoted value of several lines really consists of other rows.

    With more than two columns, it is enough that each line is a complete row. Otherwise the value
    must contain an audio file's name and at least half the separators of a row. A long text may
    well mention a file, but not between separators.
    """
    lines = value.splitlines()
    if len(lines) < 2:
        return False
    if lines_are_rows and width > 2:
        return True
    pieces = [piece for line in lines for piece in line.split(separator)]
    separators = len(pieces) - len(lines)
    # The first piece is the value that the quotation mark belongs to.
    return 2 * separators >= width - 1 and any(map(has_audio_extension, pieces[1:]))
