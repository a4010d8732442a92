"""An overview of a collection: its tempi, keys, loudness, formats and duplicates."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mirdask.store.format.schema import FEATURES
from mirdask.store.reader import Tables

_COLUMNS = (
    "tempo_bpm",
    "key_name",
    "loudness_lufs",
    "loudness_clipped_share",
    "loudness_bandwidth_hz",
    "format_codec",
    "format_lossless",
)
_TEMPO_BIN_BPM = 10
#: A track counts as clipped when more than this share of its samples are clipped.
_CLIPPED_SHARE = 1e-4
#: Among more tracks than this, the search for duplicates takes minutes.
_MOST_TRACKS_TO_SEARCH = 20_000
#: Lossy codecs cut the spectrum off below this frequency.
_LOSSY_CUTOFF_HZ = 20_200
#: A file is expected to fill the spectrum up to this share of its sample rate.
_USABLE_SHARE_OF_RATE = 0.45

_Row = Mapping[str, Any]


def collection_overview(tables: Tables) -> dict[str, Any]:
    """Return the figures that `mirdask status --json` prints under the key `glance`.

    A key is present only if the table has the families that it needs:

    - `duplicates` is the number of pairs of tracks that hold the same recording.
    - `tempo` counts the tracks in each range of BPM, and `without_pulse` counts the rest.
    - `keys` and `formats` count the tracks by musical key and by codec.
    - `lufs` holds the 10th, 50th and 90th percentile of the loudness.
    - `clipped` counts the clipped tracks.
    - `lossy_in_lossless` counts the lossless files that seem to come from a lossy source.
    """
    overview: dict[str, Any] = {}
    if _should_count_duplicates(tables):
        from mirdask.dedup.by_fingerprint import duplicate_pairs

        overview["duplicates"] = len(duplicate_pairs(tables))

    columns = [name for name in _COLUMNS if name in tables.table_schema.family_columns]
    if not columns:
        return overview
    rows = _one_row_per_track(tables, columns)
    values = {name: _known_values(rows, name) for name in columns}

    if "tempo_bpm" in values:
        overview["tempo"] = _tempo_histogram(values["tempo_bpm"])
        overview["without_pulse"] = len(rows) - len(values["tempo_bpm"])
    if "key_name" in values:
        overview["keys"] = dict(Counter(values["key_name"]).most_common())
    if "format_codec" in values:
        overview["formats"] = dict(Counter(values["format_codec"]).most_common())
    if values.get("loudness_lufs"):
        overview["lufs"] = np.percentile(values["loudness_lufs"], [10, 50, 90]).round(1).tolist()
        shares = values["loudness_clipped_share"]
        overview["clipped"] = sum(share > _CLIPPED_SHARE for share in shares)
    if "format_lossless" in values and "loudness_bandwidth_hz" in values:
        overview["lossy_in_lossless"] = sum(_seems_made_from_lossy(row) for row in rows)
    return overview


def _should_count_duplicates(tables: Tables) -> bool:
    """Return whether the table has fingerprints, is small enough, and is no longer changing."""
    return (
        "fingerprint" in tables.settings.features
        and tables.run.complete
        and tables.run.listed <= _MOST_TRACKS_TO_SEARCH
    )


def _one_row_per_track(tables: Tables, columns: Sequence[str]) -> list[_Row]:
    """Read the rows of the segment `full`, or of the first segment if there is no `full`.

    If the segment gives a track several windows, the last window stands for the track.
    """
    segments = list(tables.settings.segments)
    segment = "full" if "full" in segments else segments[0]
    table = tables.read(FEATURES, ["track_id", "segment", "sample_rate", *columns])
    by_track = {row["track_id"]: row for row in table.to_pylist() if row["segment"] == segment}
    return list(by_track.values())


def _known_values(rows: Sequence[_Row], column: str) -> list[Any]:
    return [row[column] for row in rows if row[column] is not None]


def _tempo_histogram(tempi: Sequence[float]) -> dict[str, int]:
    """Count the tempi in ranges such as "120-129", from slow to fast."""
    counts = Counter(int(bpm // _TEMPO_BIN_BPM * _TEMPO_BIN_BPM) for bpm in tempi)
    return {f"{low}-{low + _TEMPO_BIN_BPM - 1}": counts[low] for low in sorted(counts)}


def _seems_made_from_lossy(row: _Row) -> bool:
    """Return whether a lossless file is cut off as by a lossy codec, and not by its sample rate."""
    bandwidth = row["loudness_bandwidth_hz"]
    if not row["format_lossless"] or not bandwidth:
        return False
    return bool(bandwidth < min(_LOSSY_CUTOFF_HZ, _USABLE_SHARE_OF_RATE * row["sample_rate"]))
