"""Reading CSV, TSV and plain lists, whose separator has to be found out from the text."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from mirdask.corpus.read.extensions import has_audio_extension
from mirdask.corpus.read.formats.cells import HEADER_WITHIN, IsHeader, Row, numbered_lines
from mirdask.corpus.read.formats.playlists import read_m3u
from mirdask.corpus.read.formats.quoting import split_rows
from mirdask.errors import UsageError

#: The separators that are tried. In a tie the earlier one wins.
_SEPARATORS = (",", "\t", ";", "|")
#: The first line by which Excel declares a separator, such as `sep=;`.
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[,;\s]*$', re.IGNORECASE)
_SEPARATOR_LINE_LENGTH = 80
#: The separator is chosen from this many characters at the top.
_HEAD_LENGTH = 1 << 20
#: In a separator's score, one more row with an audio file outweighs this many more columns.
_AUDIO_ROW_WEIGHT = 1_000
_PATH_AND_WORDS = re.compile(r"(.+\.\w{2,4}) +(\S.*)")


def read_delimited(text: str, extension: str, is_header: IsHeader) -> Iterator[Row]:
    """Split a text into rows, by the first of these rules that applies.

    1. If some separator gives a header, the one that gives the widest header is used.
    2. If most lines are paths of audio files, the text is a list with one path a line.
    3. If each line is a path followed by words, as in `1.mp3 hard rock`, these are two columns.
    4. Otherwise the separator that gives the most rows with an audio file is used and, among
       equals, the one that gives the most columns.
    """
    head = text[:_HEAD_LENGTH]
    top_rows = {separator: _top_rows(head, separator) for separator in _separators_to_try(head)}
    header_widths = {
        separator: _header_width(rows, is_header) for separator, rows in top_rows.items()
    }
    if any(header_widths.values()):
        return split_rows(text, _best(header_widths))

    top_lines = [cells[0] for _, cells in islice(read_m3u(head), 1, HEADER_WITHIN) if cells[0]]
    audio_rows = {separator: _count_audio_rows(rows) for separator, rows in top_rows.items()}
    # In a list of paths a comma is part of a name. It only separates columns if the file claims to
    # be a table, and if splitting gives an audio file and another cell on every line.
    claims_columns = extension in (".csv", ".tsv") or "\t" in head
    has_columns = claims_columns and max(audio_rows.values()) >= len(top_lines)
    is_mostly_paths = 2 * sum(map(has_audio_extension, top_lines)) > len(top_lines)
    if is_mostly_paths and not has_columns:
        return read_m3u(text)

    if top_lines and not any(audio_rows.values()) and all(map(_path_and_words, top_lines)):
        return ((number, _path_and_words(line) or [line]) for number, line in numbered_lines(text))

    scores = {
        separator: _AUDIO_ROW_WEIGHT * audio_rows[separator] + _usual_width(rows)
        for separator, rows in top_rows.items()
    }
    return split_rows(text, _best(scores))


def _separators_to_try(head: str) -> tuple[str, ...]:
    """Return the separator that the first line declares, or else all usual separators."""
    first_line = head[:_SEPARATOR_LINE_LENGTH].replace("\r", "\n").partition("\n")[0]
    declared = _SEPARATOR_LINE.match(first_line)
    return (declared[1],) if declared else _SEPARATORS


def _best(scores: dict[str, int]) -> str:
    return max(scores, key=lambda separator: scores[separator])


def _top_rows(head: str, separator: str) -> list[list[str]]:
    """Return the first rows that a separator gives, stopping early where the quoting breaks."""
    rows: list[list[str]] = []
    with suppress(UsageError):
        for _, cells in islice(split_rows(head, separator), HEADER_WITHIN):
            rows.append(cells)
    return rows


def _header_width(rows: list[list[str]], is_header: IsHeader) -> int:
    """Return the number of cells in the first row that looks like a header, or 0."""
    return next((len(cells) for cells in rows if is_header(cells)), 0)


def _count_audio_rows(rows: list[list[str]]) -> int:
    """Count the rows that have several cells, of which one names an audio file."""
    return sum(len(cells) > 1 and any(map(has_audio_extension, cells)) for cells in rows)


def _usual_width(rows: list[list[str]]) -> int:
    """Return the commonest number of cells among the rows that are not empty."""
    widths = Counter(len(cells) for cells in rows if any(cells))
    return max(widths, key=lambda width: widths[width], default=0)


def _path_and_words(line: str) -> list[str] | None:
    """Split `rock/1.mp3 hard rock` after the path. Return None for a line of another form."""
    match = _PATH_AND_WORDS.fullmatch(line.strip())
    if match and has_audio_extension(match[1]):
        return [match[1], match[2]]
    return None
