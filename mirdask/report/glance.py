"""A collection at a glance, from whichever catalogue columns its table has."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from mirdask.messages import join_first, plural
from mirdask.report.formats import aligned
from mirdask.store.format.schema import FEATURES
from mirdask.store.reader import Tables

_TEMPO_STEP, _LONGEST_BAR = 10, 30
_CLIPPED_SHARE, _MOST_SEARCHED = 1e-4, 20_000
#: Lossless, at a rate that could hold more, yet cut off where lossy codecs cut.
_LOSSY_HZ = 20_200


def glance(tables: Tables) -> dict[str, Any]:
    wanted = ["tempo_bpm", "key_name", "loudness_lufs", "loudness_clipped_share"]
    wanted += ["loudness_bandwidth_hz", "format_codec", "format_lossless"]
    found: dict[str, Any] = {}
    # Among very many tracks the search takes minutes, and a running table changes anyway.
    if (
        "fingerprint" in tables.settings.features
        and tables.run.complete
        and tables.run.listed <= _MOST_SEARCHED
    ):
        from mirdask.dedup.by_fingerprint import duplicate_pairs

        found["duplicates"] = len(duplicate_pairs(tables))
    if not (names := [name for name in wanted if name in tables.layout.taken]):
        return found
    segments = list(tables.settings.segments)
    segment = "full" if "full" in segments else segments[0]
    table = tables.read(FEATURES, ["track_id", "segment", "sample_rate", *names])
    rows = {row["track_id"]: row for row in table.to_pylist() if row["segment"] == segment}.values()
    values = {name: [row[name] for row in rows if row[name] is not None] for name in names}
    if "tempo_bpm" in values:
        bins = Counter(int(bpm // _TEMPO_STEP * _TEMPO_STEP) for bpm in values["tempo_bpm"])
        found["tempo"] = {f"{low}-{low + _TEMPO_STEP - 1}": bins[low] for low in sorted(bins)}
        found["without_pulse"] = len(rows) - bins.total()
    for key, name in (("keys", "key_name"), ("formats", "format_codec")):
        if name in values:
            found[key] = dict(Counter(values[name]).most_common())
    if values.get("loudness_lufs"):
        found["lufs"] = np.percentile(values["loudness_lufs"], [10, 50, 90]).round(1).tolist()
        found["clipped"] = sum(share > _CLIPPED_SHARE for share in values["loudness_clipped_share"])
    if {"format_lossless", "loudness_bandwidth_hz"} <= values.keys():
        found["lossy_in_lossless"] = sum(
            bool(row["format_lossless"])
            and (row["loudness_bandwidth_hz"] or np.inf) < min(_LOSSY_HZ, 0.45 * row["sample_rate"])
            for row in rows
        )
    return found


def glance_lines(found: Mapping[str, Any]) -> Iterator[str]:
    facts = []
    for key in ("formats", "keys"):
        if found.get(key):
            facts.append(
                (key.capitalize(), join_first((f"{n:,} {k}" for k, n in found[key].items()), 8))
            )
    if "lufs" in found:
        low, middle, high = found["lufs"]
        facts.append(("Loudness", f"{middle} LUFS, with four in five from {low} to {high}"))
        facts.append(("Clipped", plural(found["clipped"], "track")))
    if "lossy_in_lossless" in found:
        narrow = plural(found["lossy_in_lossless"], "lossless track")
        facts.append(("Cut off", f"{narrow}, as from a lossy source"))
    if "duplicates" in found:
        facts.append(("Duplicates", plural(found["duplicates"], "pair")))
    if facts:
        yield ""
        yield from aligned(None, facts)
    if tempo := found.get("tempo"):
        most = max(tempo.values())
        rows = [(name, n, "█" * -(-_LONGEST_BAR * n // most)) for name, n in tempo.items()]
        rows += [("no pulse", found["without_pulse"], "")] * bool(found["without_pulse"])
        yield ""
        yield from aligned(["BPM", "tracks", ""], rows)
