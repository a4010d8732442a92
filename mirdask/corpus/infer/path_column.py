"""How a manifest's row names its file: a column, or a pattern over several."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from mirdask.corpus.infer.columns import (
    is_id_name,
    is_number,
    is_usual,
    key_of,
    named_column,
    rank_of,
)
from mirdask.corpus.locate.resolver import Resolver
from mirdask.corpus.options import Inferences, SourceOptions
from mirdask.corpus.read.extensions import names_audio
from mirdask.errors import UsageError
from mirdask.files.urls import is_url, is_web
from mirdask.messages import join_first

Cells = Sequence[str]
_FIELD = re.compile(r"\{([^{}:]+)(?::([^{}]*))?\}")
_FOLDERS = re.compile("(file|audio|sub)?(folder|dir|directory)(name|path)?|(file)?path|location")
_NAMES_OF_OTHER_THINGS = re.compile("artist|album|genre|label|class|composer")


class Naming(NamedTuple):
    path_of: Callable[[Cells], str]
    column: int | None = None


def pattern_fields(pattern: str) -> list[str]:
    return [found[1] for found in _FIELD.finditer(pattern)]


def choose_naming(
    header: Cells,
    samples: Iterable[Iterable[Cells]],
    resolver: Resolver,
    options: SourceOptions,
    inferred: Inferences,
) -> Naming:
    """`samples` are ever larger sets of rows, for a manifest of which few files are at hand."""
    if options.path_pattern:
        inferred.add("path", f"the pattern {options.path_pattern!r}")
        return Naming(_filler(options.path_pattern, header))
    column, is_plain = _column(header, samples, resolver, options.path_column)
    name = header[column] or f"number {column + 1}"
    rows = list(next(iter(samples)))
    if not options.path_column and (folder := _folder(header, rows, column, resolver)) is not None:
        both = f"the columns {header[folder]!r} and {name!r}"
        inferred.add("path", both, f"Files are found by {both}; --path-column chooses one.")
        return Naming(lambda cells: _joined(cells[folder], cells[column]), column)
    message = f"Files are found by the column {name!r}; --path-column chooses another."
    inferred.add("path", f"the column {name!r}", None if is_plain else message)
    return Naming(lambda cells: cells[column], column)


def _joined(folder: str, name: str) -> str:
    return folder.rstrip("/\\") + f"/{name}" if folder and name else name


def _folder(header: Cells, rows: Sequence[Cells], column: int, resolver: Resolver) -> int | None:
    """The column of the folders, where an export gives them apart from the files' names."""
    folders = [at for at, name in enumerate(header) if _FOLDERS.fullmatch(key_of(name))]
    named = [cells for cells in rows if cells[column]]
    if folders in ([], [column]) or any(re.search(r"[/\\]", cells[column]) for cells in named):
        return None
    if all(resolver.directly(cells[column]).facts for cells in named):
        return None
    for at in folders:
        depths = [resolver.agreement(_joined(cells[at], cells[column])) for cells in named]
        if at != column and sum(depth > 1 for depth in depths) > depths.count(1):
            return at
    return None


def _filler(pattern: str, header: Cells) -> Callable[[Cells], str]:
    columns = {name: named_column(header, name) for name in pattern_fields(pattern)}
    if not columns:
        raise UsageError('--path-pattern names no column. Write it like "{fold}/{id}.wav".')

    def fill(cells: Cells) -> str:
        def value(field: re.Match[str]) -> str:
            cell, form = cells[columns[field[1]]], field[2] or ""
            try:
                return format(int(cell) if re.fullmatch(r"0?\d*d|0\d+", form) else cell, form)
            except ValueError:
                raise UsageError(
                    f"{cell!r} does not fit {field[0]} in --path-pattern. Mend one of them."
                ) from None

        return _FIELD.sub(value, pattern) if all(cells[at] for at in columns.values()) else ""

    return fill


def _column(
    header: Cells, samples: Iterable[Iterable[Cells]], resolver: Resolver, named: str | None
) -> tuple[int, bool]:
    if named:
        return named_column(header, named), True
    ranks = {
        at: rank for at, name in enumerate(header) if (rank := rank_of("path", name)) is not None
    }
    by_name = sorted(ranks, key=ranks.__getitem__)
    if len(by_name) == 1 and is_usual("path", header[by_name[0]]) and ranks[by_name[0]] < 3:
        return by_name[0], True
    ids = [at for at, name in enumerate(header) if is_id_name(name) and at not in ranks]
    others = [
        at
        for at, name in enumerate(header)
        if at not in {*ranks, *ids} and not _NAMES_OF_OTHER_THINGS.search(key_of(name))
    ]
    first_rows: list[Cells] = []
    for rows in samples:
        first_rows = first_rows or list(rows)
        web = [at for at in by_name if any(is_web(cells[at]) for cells in first_rows)]
        for tier in ([at for at in by_name if at not in web], ids, others):
            if tier is ids and (audio := [at for at in web if _are_audio(first_rows, at)]):
                return audio[0], len(ranks) == 1
            if tier is others:  # any number would pass for an id
                tier = [at for at in tier if not at or not _are_numbers(first_rows, at)]
            if (best := _most_found(header, tier, rows, resolver, ranks)) is not None:
                return best, by_name == [best] and is_usual("path", header[best])
        if web:
            break
    likely = by_name or [at for at in range(len(header)) if _are_audio(first_rows, at)]
    if not likely:
        raise UsageError(
            f"no column names a file below {resolver.root}; found "
            f"{join_first(map(repr, header), 8)}. "
            "Give the audio's folder with --root, or name the column with --path-column."
        )
    return likely[0], True


def _are_audio(rows: Sequence[Cells], at: int) -> bool:
    return any(names_audio(cells[at].partition("?")[0]) for cells in rows)


def _are_numbers(rows: Sequence[Cells], at: int) -> bool:
    return all(is_number(cells[at]) for cells in rows if cells[at])


def _most_found(
    header: Cells, tier: list[int], rows: Iterable[Cells], resolver: Resolver, ranks: dict[int, int]
) -> int | None:
    found: dict[int, dict[int, str]] = {at: {} for at in tier}
    for search in (False, True) if set(tier) <= set(ranks) else (True,):
        for number, cells in enumerate(rows if tier else ()):
            for at in tier:
                if file := _file(cells[at], resolver, search):
                    found[at][number] = file
        if any(found.values()):  # so the root is indexed only if it must be
            break
    scores = {at: len(set(files.values())) for at, files in found.items()}
    if not (most := max(scores.values(), default=0)):
        return None
    best, *rivals = sorted(
        (at for at in tier if 2 * scores[at] > most), key=lambda at: (ranks.get(at, 0), -scores[at])
    )
    for rival in rivals:
        differs = any(found[best].get(row, file) != file for row, file in found[rival].items())
        if differs and ranks.get(rival) == ranks.get(best) and scores[rival] >= 0.9 * scores[best]:
            raise UsageError(
                f"the columns {header[best]!r}, {header[rival]!r} could each be the path, and they "
                "name different files. Choose with --path-column."
            )
    return best


def _file(cell: str, resolver: Resolver, search: bool) -> str | None:
    if not cell or len(cell) > 4096 or is_web(cell):
        return None
    if search and (not is_url(cell) or cell.startswith("file:")):
        return resolver.possible(cell)
    found = resolver.directly(cell)
    return found.location if found.facts else None
