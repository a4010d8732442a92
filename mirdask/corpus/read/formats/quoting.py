"""Delimited text as rows, where a quotation mark may be syntax or just part of a title."""

import csv
import io
import re
from collections.abc import Callable, Iterator

from mirdask.corpus.read.formats.cells import Row
from mirdask.errors import UsageError

# The default is too little for the biographies that some data sets hold.
csv.field_size_limit(max(csv.field_size_limit(), 1 << 22))


def split_rows(text: str, delimiter: str, is_path: Callable[[str], bool]) -> Iterator[Row]:
    """A quoted value may hold the delimiter and line ends, but never swallows other rows."""
    lines, at = io.StringIO(text, newline="").readlines(), 0
    cell = re.compile(
        rf' *"((?:[^"]|"")*+)" *(?={re.escape(delimiter)}|\Z)|[^{re.escape(delimiter)}]*'
    )
    width = 0
    while at < len(lines):
        first = at
        cells, at = _alone(lines[at], delimiter, cell), at + 1
        if cells.opens:
            joined, last = _quoted_record(lines, first, delimiter)
            apart = [_alone(line, delimiter, cell) for line in lines[first:last]]
            are_rows = len(apart) > 1 and all(len(one) == width for one in apart if any(one))
            if delimiter == "\t" and len(cells) == width and (are_rows or joined is None):
                pass  # most programs that write tabs quote nothing
            elif joined is None or _swallows(joined, delimiter, is_path, are_rows, width):
                raise UsageError(
                    f"line {first + 1}: a quotation mark is never closed, or only in another row. "
                    'Mend it there: a value with a " in it is written "like ""this""".'
                )
            else:
                cells, at = _Cells(joined), last
        elif delimiter == "\t" and len(cells) < width == lines[first].count("\t") + 1:
            cells = _Cells(lines[first].rstrip("\r\n").split("\t"))  # two strays in one line
        width = max(width, len(cells)) if first < 30 else width
        yield first + 1, list(cells)


class _Cells(list[str]):
    #: A value starts with a quotation mark that its line does not close.
    opens = False


def _alone(line: str, delimiter: str, cell: re.Pattern[str]) -> _Cells:
    """One line by itself. Marks that do not enclose a whole value are text."""
    line = line.rstrip("\r\n")
    if '"' not in line:
        return _Cells(line.split(delimiter))
    cells, at = _Cells(), 0
    while at <= len(line):
        found = cell.match(line, at)
        assert found
        cells.append(found[0] if found[1] is None else found[1].replace('""', '"'))
        if found[1] is None and found[0].lstrip(" ").startswith('"'):
            cells.opens |= found[0].replace('""', "").count('"') % 2 == 1
        at = found.end() + 1
    return cells


def _quoted_record(lines: list[str], first: int, delimiter: str) -> tuple[list[str] | None, int]:
    """The cells, or None if the quoting is broken, and where the next record starts."""
    rest = (lines[at] for at in range(first, len(lines)))
    reader = csv.reader(rest, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        return next(reader), first + reader.line_num
    except csv.Error:
        return None, first + 1


def _swallows(
    cells: list[str], delimiter: str, is_path: Callable[[str], bool], rows: bool, width: int
) -> bool:
    for lines in (cell.splitlines() for cell in cells):
        if len(lines) > 1:
            parts = [*lines[0].split(delimiter)[1:]]
            parts += (part for line in lines[1:] for part in line.split(delimiter))
            # A long text may well mention a file, but without the separators of a whole row.
            is_wide = 2 * (len(parts) - len(lines) + 1) >= width - 1
            if (rows and width > 2) or (is_wide and any(map(is_path, parts))):
                return True
    return False
