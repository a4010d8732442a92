"""Tables in a Markdown page."""

import re
from collections.abc import Iterator

from mirdask.corpus.read.extensions import names_audio
from mirdask.corpus.read.formats.cells import Row, lines_of
from mirdask.errors import UsageError

_RULE = re.compile(r"^(?=.*\|) *\|? *:?-+:? *(\| *:?-+:? *)*\|? *\r?$", re.MULTILINE)
_MARKUP = re.compile(r"`(.*)`|\*\*(.+)\*\*|\[.*\]\(<?(.+?)>?\)")


def has_table(text: str) -> bool:
    return _RULE.search(text) is not None


def read_markdown(text: str) -> Iterator[Row]:
    """Tables with one header are one list. One that names audio files beats those that do not."""
    tables: dict[tuple[str, ...], list[Row]] = {}
    above, rows = "", None
    for number, line in lines_of(text):
        if _RULE.match(line) and rows is None:
            rows = tables.setdefault(tuple(_cells(above)), [])
        elif rows is not None and "|" in line:
            rows.append((number, _cells(line)))
        elif line.strip() or rows:
            rows = None
        above = line if line.strip() else above
    if not tables:
        raise UsageError("it holds no table. Write one with a header, and a row for each file.")
    naming = {
        header: own
        for header, own in tables.items()
        if any(names_audio(cell) for _, cells in own for cell in cells)
    }
    if len(tables := naming or tables) > 1:
        lines = " and ".join(str(own[0][0]) for own in tables.values() if own)
        raise UsageError(f"the tables at lines {lines} differ in their columns. Keep one.")
    ((header, rows),) = tables.items()
    yield 0, list(header)
    yield from rows


def _cells(line: str) -> list[str]:
    inner = re.sub(r"^\||(?<!\\)\|$", "", line.strip())
    cells = (re.sub(r"\\([|_*])", r"\1", cell).strip() for cell in re.split(r"(?<!\\)\|", inner))
    return [found[found.lastindex or 0] if (found := _MARKUP.fullmatch(c)) else c for c in cells]
