"""Finding the header of a manifest, which may have one row, several rows or none."""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain, islice, takewhile
from typing import NamedTuple

from mirdask.corpus.column_names import is_known_name, is_usual, name_key, role_rank, roles_in
from mirdask.corpus.infer.path_column import pattern_fields
from mirdask.corpus.inference_log import InferenceLog
from mirdask.corpus.options import SourceOptions
from mirdask.corpus.read.extensions import has_audio_extension
from mirdask.corpus.read.formats.cells import (
    HEADER_WITHIN,
    IsHeader,
    Row,
    escape_surrogates,
    is_number,
)
from mirdask.errors import UsageError
from mirdask.text import storable, tidy

#: A header written by pandas is recognised if its columns have from 2 to this many levels.
_MAX_PANDAS_LEVELS = 4


class Header(NamedTuple):
    """The names of a manifest's columns."""

    names: list[str]
    #: False if the manifest has no header. The names are then `column_1`, `column_2` and so on.
    is_given: bool


def is_header_row(cells: list[str], options: SourceOptions) -> bool:
    """Tell whether a row looks like the header, because it names the column of the paths.

    If the user named that column or gave a pattern, the row must have those names. Otherwise a
    usual name such as `path` is enough. A less usual name such as `audio` only counts in a row
    that has other values too, and no audio file among them.
    """
    keys = set(map(name_key, cells))
    if options.path_pattern:
        return keys >= set(map(name_key, pattern_fields(options.path_pattern)))
    if options.path_column:
        return name_key(options.path_column) in keys and not options.path_column.isdigit()
    if any(is_usual("path", cell) for cell in cells):
        return True
    has_path_name = any(role_rank("path", cell) is not None for cell in cells)
    return has_path_name and _count_filled(cells) > 1 and not _names_audio(cells)


def split_header(
    rows: Iterator[Row],
    header_rows: int | None,
    is_header: IsHeader,
    names_a_file: Callable[[str], bool],
    log: InferenceLog,
) -> tuple[Header, Iterator[Row]]:
    """Return the header and the rows below it. Empty rows, and notes above the header, are dropped.

    `header_rows` is the user's count of the header's rows, or None to infer it. `names_a_file`
    tells whether a cell leads to a file, which shows that its row is data.
    """
    filled_rows = (row for row in rows if _is_kept(row))
    top_rows = list(islice(filled_rows, HEADER_WITHIN))
    top_cells = [list(map(_as_name, cells)) for _, cells in top_rows]
    if not any(map(any, top_cells)):
        raise UsageError("it is empty. List one file a line.")

    first_line, _ = top_rows[0]
    if first_line == 0:  # The format names its fields itself.
        start, stop = 0, 1
    elif header_rows is not None:
        start, stop = 0, header_rows
    else:
        start, stop = _find_header(top_cells, is_header, names_a_file)
        for line, cells in top_rows[:start]:
            if _names_audio(cells):
                raise UsageError(f"line {line} lists a file above the header. Move it down.")
        if stop - start != 1:
            finding = f"a header of {stop - start} rows" if stop > start else "no header"
            message = f"The manifest has {finding}; --header-rows N says otherwise."
            log.record("header", finding, message)

    if stop > start:
        header = Header(_join_header_rows(top_cells[start:stop]), is_given=True)
    else:
        width = max(map(len, top_cells))
        header = Header([f"column_{number}" for number in range(1, width + 1)], is_given=False)
    return header, chain(top_rows[stop:], filled_rows)


def _is_kept(row: Row) -> bool:
    """Tell whether a row has any text, or is line 0 with the names of a format's fields."""
    line, cells = row
    return line == 0 or any(map(str.strip, cells))


def _as_name(cell: str) -> str:
    return tidy(storable(escape_surrogates(cell))) or ""


def _find_header(
    rows: Sequence[list[str]], is_header: IsHeader, names_a_file: Callable[[str], bool]
) -> tuple[int, int]:
    """Return the start and stop of the header among `rows`. Without a header both are equal.

    The data begins at the stop. These are tried in order:

    1. A header of several levels, as pandas writes it.
    2. A row that names the column of the paths.
    3. A comment at the top that has known names, such as AudioSet's `# YTID, start_seconds`.
    4. The first row of the table, unless it looks like data.
    """
    if pandas_rows := _count_pandas_header_rows(rows):
        return 0, pandas_rows
    position = _row_with_path_name(rows, is_header)
    if position is None:
        comments = len(list(takewhile(_is_comment, rows)))
        for comment in reversed(range(comments)):
            if len(rows[comment]) > 1 and _has_known_name(rows[comment]):
                return comment, comment + 1
        position = _first_table_row(rows, comments)
        if _is_data(rows[position], names_a_file):
            return position, position
    if _continues_below(rows, position):
        return position, position + 2
    if _continues_above(rows, position):
        return position - 1, position + 1
    return position, position + 1


def _count_pandas_header_rows(rows: Sequence[list[str]]) -> int:
    """Return the number of rows in a header of several levels that pandas wrote, or 0.

    pandas writes one full row for each level, and then the name of the index alone in a row:

        ,album,artist
        ,title,name
        track_id,,
    """
    for position in range(2, min(len(rows), _MAX_PANDAS_LEVELS + 1)):
        row = rows[position]
        is_index_name = len(row) > 1 and not any(row[1:]) and not is_number(row[0])
        if not is_index_name:
            continue
        levels = rows[:position]
        are_full = all(len(level) == len(row) and all(level[1:]) for level in levels)
        has_data = any(is_number(cells[0]) or _names_audio(cells) for cells in [*levels, row])
        if are_full and not has_data and not is_known_name(rows[0][0]):
            return position + 1
        return 0
    return 0


def _row_with_path_name(rows: Sequence[list[str]], is_header: IsHeader) -> int | None:
    """Return the position of the best row that `is_header` accepts, or None.

    That is usually the first such row. But a note such as `Source file,export 3` is accepted too.
    So a later row wins if it has a usual name for the paths and no number, and if no audio file is
    listed in between.
    """
    candidates = [position for position, row in enumerate(rows) if is_header(row)]
    if not candidates:
        return None
    for position in candidates:
        if any(map(_names_audio, rows[candidates[0] : position])):
            break
        row = rows[position]
        if any(is_usual("path", cell) for cell in row) and not any(map(is_number, row)):
            return position
    return candidates[0]


def _first_table_row(rows: Sequence[list[str]], comments: int) -> int:
    """Return the position of the first row after the comments that has at least two values.

    This skips titles, which have one value. In a table of one column, one value is enough.
    """
    filled = [0] * comments + [_count_filled(row) for row in rows[comments:]]
    needed = min(2, max(filled))
    return next(position for position, count in enumerate(filled) if count >= needed)


def _is_data(row: list[str], names_a_file: Callable[[str], bool]) -> bool:
    """Tell whether a row describes a track.

    It does if it names an audio file or starts with a number. It also does if none of its cells is
    a known column name and one of them leads to a file.
    """
    if _names_audio(row) or is_number(row[0]):
        return True
    return not _has_known_name(row) and any(map(names_a_file, row))


def _continues_below(rows: Sequence[list[str]], position: int) -> bool:
    """Tell whether the row below the header row at `position` is a second row of the header.

    The header row must be incomplete: it repeats a name, or both rows have gaps, as merged cells
    leave them. The row below must have a known name, and no number or audio file.
    """
    if position + 1 >= len(rows):
        return False
    row = rows[position]
    below = rows[position + 1]
    both_have_gaps = "" in row[1:] and "" in below
    if not (_repeats_a_name(row) or both_have_gaps):
        return False
    has_data = _names_audio(below) or any(map(is_number, below))
    return not has_data and _has_known_name(below)


def _continues_above(rows: Sequence[list[str]], position: int) -> bool:
    """Tell whether the row above the header row at `position` names groups of columns.

    It must have several values and be no comment. It is then used if the header row repeats a
    name. It is also used if it has a known name, and the joined names still suggest every role.
    """
    if position == 0:
        return False
    row = rows[position]
    above = rows[position - 1]
    if _count_filled(above) < 2 or _is_comment(above):
        return False
    if _repeats_a_name(row):
        return True
    keeps_roles = roles_in(_join_header_rows([above, row])) >= roles_in(row)
    return keeps_roles and _has_known_name(above)


def _join_header_rows(rows: Sequence[list[str]]) -> list[str]:
    """Join the rows of a header into one name a column: `album` above `title` is `album_title`."""
    width = max(map(len, rows))
    rows = [row + [""] * (width - len(row)) for row in rows]
    if len(rows) > 2 and not any(rows[-1][1:]):
        # Above the name of its index, pandas writes the names of the levels. They are dropped.
        for level in rows[:-1]:
            level[0] = ""

    names = []
    group = ""
    for top, *below in zip(*rows, strict=True):
        # A merged cell has its text only in its leftmost column.
        group = top or group
        words = [group if any(below) else top, *below]
        distinct_words = dict.fromkeys(word for word in words if word)
        names.append("_".join(distinct_words).removeprefix("# "))
    return names


def _is_comment(row: list[str]) -> bool:
    return row[0].startswith("# ") and not _names_audio(row)


def _names_audio(row: list[str]) -> bool:
    return any(map(has_audio_extension, row))


def _has_known_name(row: list[str]) -> bool:
    return any(map(is_known_name, row))


def _repeats_a_name(row: list[str]) -> bool:
    names = [name for name in row if name]
    return len(set(names)) < len(names)


def _count_filled(row: list[str]) -> int:
    return sum(map(bool, row))
