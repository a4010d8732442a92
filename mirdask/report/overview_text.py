"""The overview of a collection, as lines for a terminal."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from mirdask.messages import join_first, plural
from mirdask.report.formats import aligned

_LONGEST_BAR = 30
_MOST_NAMES = 8


def overview_lines(overview: Mapping[str, Any]) -> Iterator[str]:
    """Yield the lines for the result of `catalogue.overview.collection_overview`."""
    facts = _facts(overview)
    if facts:
        yield ""
        yield from aligned(None, facts)
    if overview.get("tempo"):
        yield ""
        yield from _tempo_histogram(overview["tempo"], overview["without_pulse"])


def _facts(overview: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Return a title and a text for each figure of the overview except the tempi."""
    facts = []
    for key in ("formats", "keys"):
        if overview.get(key):
            counts = (f"{number:,} {name}" for name, number in overview[key].items())
            facts.append((key.capitalize(), join_first(counts, _MOST_NAMES)))
    if "lufs" in overview:
        low, median, high = overview["lufs"]
        facts.append(("Loudness", f"{median} LUFS, with four in five from {low} to {high}"))
        facts.append(("Clipped", plural(overview["clipped"], "track")))
    if "lossy_in_lossless" in overview:
        tracks = plural(overview["lossy_in_lossless"], "lossless track")
        facts.append(("Cut off", f"{tracks}, as from a lossy source"))
    if "duplicates" in overview:
        facts.append(("Duplicates", plural(overview["duplicates"], "pair")))
    return facts


def _tempo_histogram(counts: Mapping[str, int], without_pulse: int) -> Iterator[str]:
    """Return a table with a bar for each range of tempi."""
    largest = max(counts.values())
    rows = []
    for bpm_range, number in counts.items():
        bar = "█" * math.ceil(_LONGEST_BAR * number / largest)
        rows.append((bpm_range, number, bar))
    if without_pulse:
        rows.append(("no pulse", without_pulse, ""))
    return aligned(["BPM", "tracks", ""], rows)
