"""A scanned source as lines for a terminal."""

from collections.abc import Iterator, Mapping
from typing import Any

from mirdask.messages import join_first, plural
from mirdask.report.formats import aligned

_MOST_CLASSES, _MOST_COLUMNS, _LONGEST_VALUE = 30, 8, 40


def scan_lines(scan: Mapping[str, Any]) -> Iterator[str]:
    facts = [
        ("Source", scan["source"]),
        ("Tracks", f"{scan['tracks']:,}, in {scan['bytes'] / 1e6:,.1f} MB"),
        *((role.capitalize(), what) for role, what in scan["inferred"].items()),
    ]
    if scan["not_found"]:
        facts.append(
            ("Not found", f"{plural(scan['not_found'], 'file')}: {', '.join(scan['missing'][:5])}")
        )
    yield from aligned(None, facts)
    labels = scan["labels"] | ({"(no label)": scan["unlabelled"]} if scan["unlabelled"] else {})
    for name, counts in (("label", labels), ("split", scan["splits"])):
        if rows := list(counts.items()):
            if rest := rows[_MOST_CLASSES:]:
                rows[_MOST_CLASSES:] = [(f"({len(rest):,} more)", sum(n for _, n in rest))]
            yield ""
            yield from aligned([name, "tracks"], rows)
    names = list(dict.fromkeys(name for row in scan["rows"] for name in row if name != "path"))
    names.sort(key=lambda name: name not in ("track_id", "label", "artist", "split"))
    shown = names[:_MOST_COLUMNS]
    yield ""
    yield from aligned(shown, ([_cut(row.get(name)) for name in shown] for row in scan["rows"]))
    if more := names[_MOST_COLUMNS:]:
        yield from aligned(None, [("Also stored:", join_first(more, 12))])


def _cut(value: str | None) -> str | None:
    return f"…{value[1 - _LONGEST_VALUE :]}" if value and len(value) > _LONGEST_VALUE else value
