"""Where a sheet's header is: one row, several, or none."""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain, islice, takewhile

from mirdask.corpus.infer.columns import is_known_name, is_number, is_usual, roles_in
from mirdask.corpus.options import Inferences
from mirdask.corpus.read.extensions import names_audio
from mirdask.corpus.read.formats.cells import HEADER_WITHIN, IsHeader, Row
from mirdask.errors import UsageError
from mirdask.text import storable, tidy

_MOST_ROWS = 4


def split_header(
    rows: Iterator[Row],
    stated: int | None,
    is_header: IsHeader,
    is_file: Callable[[str], bool],
    inferred: Inferences,
) -> tuple[list[str], bool, Iterator[Row]]:
    """The columns' names, whether the sheet gave them, and the rows below."""
    filled = (row for row in rows if any(map(str.strip, row[1])) or not row[0])
    top = list(islice(filled, HEADER_WITHIN))
    cells = [[tidy(storable(_encodable(cell))) or "" for cell in row] for _, row in top]
    if not any(map(any, cells)):
        raise UsageError("it is empty. List one file a line.")
    if not top[0][0]:  # the format names its fields itself
        first, stop = 0, 1
    elif stated is not None:
        first, stop = 0, stated
    else:
        first, stop = _find(cells, is_header, is_file)
        if lost := [line for line, row in top[:first] if any(map(names_audio, row))]:
            raise UsageError(f"line {lost[0]} lists a file above the header. Move it down.")
        if stop - first != 1:
            has = f"a header of {stop - first} rows" if stop > first else "no header"
            inferred.add("header", has, f"The manifest has {has}; --header-rows N says otherwise.")
    below = chain(top[stop:], filled)
    if stop == first:
        width = max(map(len, cells))
        return [f"column_{number}" for number in range(1, width + 1)], False, below
    return _joined(cells[first:stop]), True, below


def _encodable(cell: str) -> str:
    return cell.encode("utf-8", "backslashreplace").decode()


def _find(
    rows: Sequence[list[str]], is_header: IsHeader, is_file: Callable[[str], bool]
) -> tuple[int, int]:
    if stop := _pandas_rows(rows):
        return 0, stop
    comments = len(list(takewhile(_is_comment, rows)))
    if (at := _header_row(rows, is_header)) is None:
        # The last of the comments may be the header, as `# id, start, end` is.
        for at in reversed(range(comments)):
            if len(rows[at]) > 1 and any(map(is_known_name, rows[at])):
                return at, at + 1
        widths = [sum(map(bool, row)) * (at >= comments) for at, row in enumerate(rows)]
        at = next(at for at, width in enumerate(widths) if width > min(1, max(widths) - 1))
        row = rows[at]
        if any(map(names_audio, row)) or is_number(row[0]):
            return at, at
        if not any(map(is_known_name, row)) and any(map(is_file, row)):
            return at, at
    named = [name for name in rows[at] if name]
    repeats = len(set(named)) < len(named)
    following = rows[at + 1] if at + 1 < len(rows) else []
    if repeats or "" in rows[at][1:]:
        is_text = not any(names_audio(cell) or is_number(cell) for cell in following)
        if is_text and (repeats or "" in following) and any(map(is_known_name, following)):
            return at, at + 2
    # Groups' names above the columns' own, where one row would not tell the columns apart.
    above = rows[at - 1] if at else []
    if sum(map(bool, above)) > 1 and not _is_comment(above):
        keeps_roles = roles_in(_joined([above, rows[at]])) >= roles_in(rows[at])
        if repeats or (keeps_roles and any(map(is_known_name, above))):
            return at - 1, at + 1
    return at, at + 1


def _is_comment(row: list[str]) -> bool:
    return row[0].startswith("# ") and not any(map(names_audio, row))


def _header_row(rows: Sequence[list[str]], is_header: IsHeader) -> int | None:
    """A note such as `Source file,export 3` yields to a row with a usual name below it."""
    found = [at for at, row in enumerate(rows) if is_header(row)]
    for at in found:
        if any(names_audio(cell) for row in rows[found[0] : at] for cell in row):
            break
        if any(is_usual("path", cell) for cell in rows[at]) and not any(map(is_number, rows[at])):
            return at
    return next(iter(found), None)


def _pandas_rows(rows: Sequence[list[str]]) -> int:
    """pandas writes one row a level of the columns, and then the index's name alone in a row."""
    for at, row in enumerate(rows[2 : _MOST_ROWS + 1], 2):
        above = rows[:at]
        if len(row) > 1 and not any(row[1:]) and not is_number(row[0]):
            are_full = all(len(one) == len(row) and all(one[1:]) for one in above)
            are_data = any(is_number(one[0]) or any(map(names_audio, one)) for one in [*above, row])
            return at + 1 if are_full and not are_data and not is_known_name(rows[0][0]) else 0
    return 0


def _joined(rows: Sequence[list[str]]) -> list[str]:
    width = max(map(len, rows))
    rows = [row + [""] * (width - len(row)) for row in rows]
    if len(rows) > 2 and not any(rows[-1][1:]):
        rows = [*(["", *row[1:]] for row in rows[:-1]), rows[-1]]
    # A merged cell has its text at the left only.
    groups: list[str] = []
    for name in rows[0]:
        groups.append(name or (groups[-1] if groups else ""))
    columns = (
        [group if len(rows) > 1 and any(below) else own, *below]
        for group, (own, *below) in zip(groups, zip(*rows, strict=True), strict=True)
    )
    return ["_".join(dict.fromkeys(filter(None, column))).removeprefix("# ") for column in columns]
