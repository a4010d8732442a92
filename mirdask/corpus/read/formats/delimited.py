"""CSV, TSV and plain lists: finding the separator."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from mirdask.corpus.read.extensions import names_audio
from mirdask.corpus.read.formats.cells import HEADER_WITHIN, IsHeader, Row, lines_of
from mirdask.corpus.read.formats.playlists import read_m3u
from mirdask.corpus.read.formats.quoting import split_rows
from mirdask.errors import UsageError

_DELIMITERS = ",\t;|"
_TOP_CHARACTERS = 1 << 20
_PATH_AND_WORDS = re.compile(r"(.+\.\w{2,4}) +(\S.*)")


def read_delimited(text: str, extension: str, is_header: IsHeader) -> Iterator[Row]:
    top = text[:_TOP_CHARACTERS]
    stated = re.match(r'"?sep=(.)"?[,;\s]*$', top[:80].replace("\r", "\n").partition("\n")[0], re.I)
    tops = {delimiter: _top(top, delimiter) for delimiter in (stated[1] if stated else _DELIMITERS)}
    widths = {
        delimiter: next((len(cells) for cells in rows if is_header(cells)), 0)
        for delimiter, rows in tops.items()
    }
    if not any(widths.values()):
        lines = [cells[0] for _, cells in islice(read_m3u(top), 1, HEADER_WITHIN) if cells[0]]
        naming = {
            delimiter: sum(len(cells) > 1 and any(map(names_audio, cells)) for cells in rows)
            for delimiter, rows in tops.items()
        }
        is_sheet = extension in (".csv", ".tsv") or "\t" in top
        # In a list of paths a comma is part of a name.
        has_columns = is_sheet and max(naming.values()) >= len(lines)
        if 2 * sum(map(names_audio, lines)) > len(lines) and not has_columns:
            return read_m3u(text)
        if lines and not any(naming.values()) and all(map(_path_and_words, lines)):
            return ((at, _path_and_words(line) or [line]) for at, line in lines_of(text))
        widths = {d: 1_000 * naming[d] + _usual_width(rows) for d, rows in tops.items()}
    return split_rows(text, max(widths, key=widths.__getitem__), names_audio)


def _top(text: str, delimiter: str) -> list[list[str]]:
    rows: list[list[str]] = []
    with suppress(UsageError):
        for _, cells in islice(split_rows(text, delimiter, names_audio), HEADER_WITHIN):
            rows.append(cells)
    return rows


def _usual_width(rows: list[list[str]]) -> int:
    widths = Counter(len(cells) for cells in rows if any(cells))
    return max(widths, key=widths.__getitem__, default=0)


def _path_and_words(line: str) -> list[str] | None:
    found = _PATH_AND_WORDS.fullmatch(line.strip())
    return [found[1], found[2]] if found and names_audio(found[1]) else None
