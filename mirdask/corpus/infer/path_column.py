"""Choosing how a manifest's rows name their files: by one column, by two, or by a pattern."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from mirdask.corpus.column_names import is_id_name, is_usual, name_key, role_rank
from mirdask.corpus.infer.columns import find_column
from mirdask.corpus.inference_log import InferenceLog
from mirdask.corpus.locate.resolver import Resolver
from mirdask.corpus.options import SourceOptions
from mirdask.corpus.read.extensions import has_audio_extension
from mirdask.corpus.read.formats.cells import is_number
from mirdask.corpus.read.spool import RowSpool
from mirdask.errors import UsageError
from mirdask.files.urls import is_url, is_web
from mirdask.messages import join_first

Cells = Sequence[str]
#: A function that starts a new pass over some rows each time it is called.
_RowSource = Callable[[], Iterable[Cells]]

#: A field of `--path-pattern`: a column's name and perhaps a format, as in `{id:06d}`.
_PATTERN_FIELD = re.compile(r"\{([^{}:]+)(?::([^{}]*))?\}")
_INTEGER_FORMAT = re.compile(r"0?\d*d|0\d+")
_FOLDER_COLUMN = re.compile(
    "(file|audio|sub)?(folder|dir|directory)(name|path)?|(file)?path|location"
)
#: Columns with these words in their names do not name files, even if their values match some.
_NOT_A_FILE_COLUMN = re.compile("artist|album|genre|label|class|composer")
_MAX_PATH_LENGTH = 4096
#: A second column competes with the best one if it finds at least this share as many files.
_RIVAL_SHARE = 0.9


class PathColumn(NamedTuple):
    """The way from a row of a manifest to the path that it gives."""

    #: Returns the written path of a row, or "" if the row has none.
    path_of: Callable[[Cells], str]
    #: The position of the column with the paths or file names. It is None for a pattern.
    position: int | None = None


class _Choice(NamedTuple):
    """A chosen column, and whether the choice is made without a message to the user."""

    position: int
    is_quiet: bool


def pattern_fields(pattern: str) -> list[str]:
    """Return the columns that a pattern uses: `{fold}/{id:06d}.wav` gives `fold` and `id`."""
    return [field[1] for field in _PATTERN_FIELD.finditer(pattern)]


def choose_path_column(
    header: Cells, rows: RowSpool, resolver: Resolver, options: SourceOptions, log: InferenceLog
) -> PathColumn:
    """Decide how to get each row's path, from the user's options or else from the rows."""
    if options.path_pattern:
        log.record("path", f"the pattern {options.path_pattern!r}")
        return PathColumn(_compile_pattern(options.path_pattern, header))

    if options.path_column:
        column, is_quiet = _Choice(find_column(header, options.path_column), is_quiet=True)
        folder_column = None
    else:
        column, is_quiet = _infer_column(header, rows, resolver)
        folder_column = _find_folder_column(header, rows.sample, column, resolver)

    name = header[column] or f"number {column + 1}"
    if folder_column is not None:
        both = f"the columns {header[folder_column]!r} and {name!r}"
        log.record("path", both, f"Files are found by {both}; --path-column chooses one.")
        return PathColumn(lambda cells: _join_path(cells[folder_column], cells[column]), column)
    message = f"Files are found by the column {name!r}; --path-column chooses another."
    log.record("path", f"the column {name!r}", None if is_quiet else message)
    return PathColumn(lambda cells: cells[column], column)


def _compile_pattern(pattern: str, header: Cells) -> Callable[[Cells], str]:
    """Return a function that fills a pattern from a row. It gives "" if a needed cell is empty."""
    positions = {name: find_column(header, name) for name in pattern_fields(pattern)}
    if not positions:
        raise UsageError('--path-pattern names no column. Write it like "{fold}/{id}.wav".')

    def fill(cells: Cells) -> str:
        if not all(cells[position] for position in positions.values()):
            return ""
        return _PATTERN_FIELD.sub(
            lambda field: _format_cell(cells[positions[field[1]]], field), pattern
        )

    return fill


def _format_cell(cell: str, field: re.Match[str]) -> str:
    """Format a cell for a field of a pattern. A format such as `06d` or `06` needs an integer."""
    format_spec = field[2] or ""
    try:
        value = int(cell) if _INTEGER_FORMAT.fullmatch(format_spec) else cell
        return format(value, format_spec)
    except ValueError:
        raise UsageError(
            f"{cell!r} does not fit {field[0]} in --path-pattern. Mend one of them."
        ) from None


def _infer_column(header: Cells, rows: RowSpool, resolver: Resolver) -> _Choice:
    """Choose the column that names the files.

    If only one name suggests paths, and it is a usual name other than `url`, that column is taken
    without a look at the disk. Otherwise the values decide; see `_column_that_finds_files`. If no
    value leads to a file, the likeliest column is taken, so that its files are reported missing.
    """
    ranks = _path_ranks(header)
    if len(ranks) == 1:
        (position,) = ranks
        if is_usual("path", header[position]) and name_key(header[position]) != "url":
            return _Choice(position, is_quiet=True)

    choice = _column_that_finds_files(header, rows, resolver, ranks)
    if choice is not None:
        return choice

    likely = list(ranks)
    if not likely:
        likely = [position for position in range(len(header)) if _has_audio(rows.sample, position)]
    if not likely:
        raise UsageError(
            f"no column names a file below {resolver.root}; found "
            f"{join_first(map(repr, header), 8)}. "
            "Give the audio's folder with --root, or name the column with --path-column."
        )
    return _Choice(likely[0], is_quiet=True)


def _path_ranks(header: Cells) -> dict[int, int]:
    """Map the position of each column whose name suggests paths to its rank, the best first."""
    ranks = {}
    for position, name in enumerate(header):
        rank = role_rank("path", name)
        if rank is not None:
            ranks[position] = rank
    return {position: ranks[position] for position in sorted(ranks, key=ranks.__getitem__)}


def _column_that_finds_files(
    header: Cells, rows: RowSpool, resolver: Resolver, ranks: dict[int, int]
) -> _Choice | None:
    """Return the column whose values lead to files, or None.

    Four groups of columns are tried in this order, and the first group with a result wins:

    1. Columns whose names suggest paths, unless they hold web URLs.
    2. Such columns with web URLs of audio files. These are trusted without a request.
    3. Columns whose names suggest ids, such as `track_id`.
    4. All others, except for artists, labels and the like. Any number could pass for an id, so
       only the first column of the manifest may consist of numbers.

    If the user has only a few of the listed files, the sample may miss them all. So all rows are
    tried next, unless there are web URLs to fall back on.
    """
    sample = rows.sample
    web_columns = [position for position in ranks if _has_web_urls(sample, position)]
    path_columns = [position for position in ranks if position not in web_columns]
    web_audio_columns = [position for position in web_columns if _has_audio(sample, position)]
    id_columns = []
    other_columns = []
    for position, name in enumerate(header):
        if position in ranks:
            continue
        if is_id_name(name):
            id_columns.append(position)
        elif _NOT_A_FILE_COLUMN.search(name_key(name)):
            continue
        elif position == 0 or not _has_only_numbers(sample, position):
            other_columns.append(position)

    row_sources: list[_RowSource] = [lambda: sample]
    if not rows.is_fully_sampled and not web_columns:
        row_sources.append(rows.all_cells)
    for row_source in row_sources:
        best = _best_column(header, path_columns, row_source, resolver, ranks)
        if best is not None:
            return _Choice(best, is_quiet=len(ranks) == 1 and is_usual("path", header[best]))
        if web_audio_columns:
            return _Choice(web_audio_columns[0], is_quiet=len(ranks) == 1)
        for columns in (id_columns, other_columns):
            best = _best_column(header, columns, row_source, resolver, ranks)
            if best is not None:
                return _Choice(best, is_quiet=False)
    return None


def _best_column(
    header: Cells,
    columns: list[int],
    row_source: _RowSource,
    resolver: Resolver,
    ranks: dict[int, int],
) -> int | None:
    """Return the best of `columns`, or None if none of them leads to a file.

    A column is considered if it finds more than half as many different files as the column that
    finds the most. Among these the best name wins, and then the number of files. It is a
    UsageError if a column with an equally good name finds nearly as many files, and the two
    columns lead to different files in some row.
    """
    if not columns:
        return None
    files: dict[int, dict[int, str]] = {}
    if all(column in ranks for column in columns):
        # Paths are first looked up directly, so that the root is only indexed if it must be.
        files = _files_by_column(columns, row_source(), resolver, search=False)
    if not any(files.values()):
        files = _files_by_column(columns, row_source(), resolver, search=True)

    counts = {column: len(set(files[column].values())) for column in columns}
    highest_count = max(counts.values())
    if highest_count == 0:
        return None
    considered = [column for column in columns if 2 * counts[column] > highest_count]
    best, *rivals = sorted(considered, key=lambda column: (ranks.get(column, 0), -counts[column]))
    for rival in rivals:
        if ranks.get(rival) != ranks.get(best) or counts[rival] < _RIVAL_SHARE * counts[best]:
            continue
        rows_with_both = files[best].keys() & files[rival].keys()
        if any(files[best][row] != files[rival][row] for row in rows_with_both):
            raise UsageError(
                f"the columns {header[best]!r}, {header[rival]!r} could each be the path, and they "
                "name different files. Choose with --path-column."
            )
    return best


def _files_by_column(
    columns: list[int], rows: Iterable[Cells], resolver: Resolver, search: bool
) -> dict[int, dict[int, str]]:
    """For each column, map the number of each row whose cell leads to a file to that file."""
    files: dict[int, dict[int, str]] = {column: {} for column in columns}
    for number, cells in enumerate(rows):
        for column in columns:
            if location := _file_of(cells[column], resolver, search):
                files[column][number] = location
    return files


def _file_of(cell: str, resolver: Resolver, search: bool) -> str | None:
    """Return the location of a file that a cell could mean. A web URL never counts."""
    if not cell or len(cell) > _MAX_PATH_LENGTH or is_web(cell):
        return None
    if search and (not is_url(cell) or cell.startswith("file:")):
        return resolver.possible_location(cell)
    file = resolver.directly(cell)
    return file.location if file.info else None


def _find_folder_column(
    header: Cells, sample: Sequence[Cells], name_column: int, resolver: Resolver
) -> int | None:
    """Return the column of the folders, if an export gives them apart from the files' names.

    A column such as `folder` or `path` is only considered if `name_column` has no folders itself,
    and does not find all its files in the root. It is taken if the joined paths agree with a
    file's folder more often than with only a file's name.
    """
    candidates = [
        position
        for position, name in enumerate(header)
        if position != name_column and _FOLDER_COLUMN.fullmatch(name_key(name))
    ]
    rows = [cells for cells in sample if cells[name_column]]
    if not candidates or any(re.search(r"[/\\]", cells[name_column]) for cells in rows):
        return None
    if all(resolver.directly(cells[name_column]).info for cells in rows):
        return None
    for position in candidates:
        paths = [_join_path(cells[position], cells[name_column]) for cells in rows]
        shared_names = [resolver.shared_names(path) for path in paths]
        if sum(count > 1 for count in shared_names) > shared_names.count(1):
            return position
    return None


def _join_path(folder: str, name: str) -> str:
    if not folder or not name:
        return name
    return folder.rstrip("/\\") + f"/{name}"


def _has_web_urls(rows: Sequence[Cells], position: int) -> bool:
    return any(is_web(cells[position]) for cells in rows)


def _has_audio(rows: Sequence[Cells], position: int) -> bool:
    """Tell whether any cell of a column has an audio extension, perhaps before a URL's query."""
    return any(has_audio_extension(cells[position].partition("?")[0]) for cells in rows)


def _has_only_numbers(rows: Sequence[Cells], position: int) -> bool:
    return all(is_number(cells[position]) for cells in rows if cells[position])
