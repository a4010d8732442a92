"""The result of `mirdask scan`, as lines for a terminal."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from mirdask.messages import join_first, plural
from mirdask.report.formats import aligned, fold_counts

_MOST_MISSING_PATHS = 5
_MOST_COUNTED_NAMES = 30
_MOST_SHOWN_COLUMNS = 8
_MOST_NAMED_COLUMNS = 12
_LONGEST_VALUE = 40
_LEADING_COLUMNS = ("track_id", "label", "artist", "split")


def scan_lines(scan: Mapping[str, Any]) -> Iterator[str]:
    """Yield the lines for `Scan.as_dict()`: the main facts, the counts, and a few rows."""
    yield from aligned(None, _facts(scan))
    labels = dict(scan["labels"])
    if scan["unlabelled"]:
        labels["(no label)"] = scan["unlabelled"]
    for title, counts in (("label", labels), ("split", scan["splits"])):
        if counts:
            yield ""
            rows = fold_counts(list(counts.items()), _MOST_COUNTED_NAMES)
            yield from aligned([title, "tracks"], rows)
    yield ""
    yield from _sample_lines(scan["rows"])


def _facts(scan: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Return a title and a text for each of the first lines."""
    facts = [
        ("Source", scan["source"]),
        ("Tracks", f"{scan['tracks']:,}, in {scan['bytes'] / 1e6:,.1f} MB"),
    ]
    for role, description in scan["inferred"].items():
        facts.append((role.capitalize(), description))
    if scan["not_found"]:
        examples = ", ".join(scan["missing"][:_MOST_MISSING_PATHS])
        facts.append(("Not found", f"{plural(scan['not_found'], 'file')}: {examples}"))
    return facts


def _sample_lines(rows: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    """Yield the first columns of the sample rows as a table, and name the other columns."""
    columns = list(dict.fromkeys(name for row in rows for name in row if name != "path"))
    leading = [name for name in columns if name in _LEADING_COLUMNS]
    columns = leading + [name for name in columns if name not in _LEADING_COLUMNS]
    shown = columns[:_MOST_SHOWN_COLUMNS]
    hidden = columns[_MOST_SHOWN_COLUMNS:]
    cells = []
    for row in rows:
        cells.append([_shorten(row.get(name)) for name in shown])
    yield from aligned(shown, cells)
    if hidden:
        yield from aligned(None, [("Also stored:", join_first(hidden, _MOST_NAMED_COLUMNS))])


def _shorten(value: str | None) -> str | None:
    """Cut the start off a long value. The end of a path is what tells tracks apart."""
    if value and len(value) > _LONGEST_VALUE:
        return "…" + value[-(_LONGEST_VALUE - 1) :]
    return value
