"""The tracks of a table that hold the same recording, and which copy to keep."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mirdask.dedup.fingerprint_index import FingerprintIndex
from mirdask.dedup.fingerprint_match import LEAST_SECONDS, Match, joined, matches
from mirdask.errors import UsageError
from mirdask.features.families.fingerprint import TrackFingerprint
from mirdask.store.format.schema import FEATURES
from mirdask.store.reader import Tables

PRINT_COLUMN = "fingerprint_data"
_MEASURES = ("loudness_bandwidth_hz", "format_lossless", "format_bit_rate")
_FACTS = ("warnings", "duration_s", "sample_rate", "channels", "format_codec", *_MEASURES)
_BATCH_ROWS = 256


class Duplicate(NamedTuple):
    """Two tracks that hold the same recording."""

    #: Track ids, in their order.
    a: str
    b: str
    #: The second of `a` at which `b` starts; negative if `b` starts first.
    offset_s: float
    #: The longest stretch in which they agree.
    overlap_s: float
    #: The id of the better copy, and what decided it.
    best: str
    why: str


class _Copy(NamedTuple):
    track_id: str
    number: int
    sounding_s: float
    #: The values of those of _FACTS that the table has.
    facts: dict[str, Any]


def has_prints(tables: Tables) -> bool:
    return "fingerprint" in tables.settings.features


def duplicate_pairs(tables: Tables) -> list[Duplicate]:
    """The pairs in the order of their ids. Parts are read one at a time."""
    if not has_prints(tables):
        raise UsageError(
            "The table has no fingerprints. Add them with "
            "`mirdask extract SOURCE OUT --add --features fingerprint`."
        )
    segments = list(tables.settings.segments)
    segment = "full" if "full" in segments else segments[0]
    facts = [name for name in _FACTS if name in tables.layout.schemas[FEATURES].names]
    wanted = ["track_id", "segment", "spans", PRINT_COLUMN, *facts]
    with FingerprintIndex() as index:
        # A part that a run replaces meanwhile stays in the index, but is not among these.
        parts = tables.each({FEATURES: wanted}, lambda _, rows: list(_add(index, rows, segment)))
        copies = [one for part in parts.values() for one in part]
        return [
            Duplicate(a.track_id, b.track_id, *_rounded(match), *_better(a, b, segment))
            for a, b, match in _matched(index, copies)
        ]


def same_recordings(table: pa.Table, segment: str) -> tuple[list[tuple[str, str]], set[str]]:
    """The pairs of track ids in a table in memory, and the ids long enough to be matched."""
    wanted = [n for n in ("track_id", "segment", "spans", PRINT_COLUMN) if n in table.column_names]
    with FingerprintIndex() as index:
        copies = list(_add(index, table.select(wanted), segment))
        pairs = [(a.track_id, b.track_id) for a, b, _ in _matched(index, copies)]
    return pairs, {one.track_id for one in copies if one.sounding_s >= LEAST_SECONDS}


def _add(index: FingerprintIndex, table: pa.Table, segment: str) -> Iterator[_Copy]:
    batches = table.filter(pc.field("segment") == segment).to_batches(_BATCH_ROWS)
    rows = (row for batch in batches for row in batch.to_pylist())
    for track_id, group in groupby(rows, lambda row: str(row["track_id"])):
        own, pieces = list(group), []
        starts = [row["spans"][0][0] if row.get("spans") else 0 for row in own]
        origin = min(starts)
        for start, row in zip(starts, own, strict=True):
            with suppress(ValueError):  # a null, like a damaged value, matches nothing
                pieces.append((start - origin, TrackFingerprint.unpacked(row[PRINT_COLUMN] or b"")))
        if pieces:
            whole = joined(pieces)
            facts = {name: own[0][name] for name in _FACTS if name in own[0]}
            yield _Copy(track_id, index.add(whole), whole.sounding_s, facts)


def _matched(
    index: FingerprintIndex, copies: Sequence[_Copy]
) -> Iterator[tuple[_Copy, _Copy, Match]]:
    by_number = {one.number: one for one in sorted(copies, key=lambda one: one.track_id)}
    for match in matches(index, np.array(list(by_number), int)):
        yield by_number[match.first], by_number[match.second], match


def _rounded(match: Match) -> tuple[float, float]:
    return round(match.offset_s, 2) + 0.0, round(match.overlap_s, 1)  # the sum mends -0.0


def _better(a: _Copy, b: _Copy, segment: str) -> tuple[str, str]:
    """The first test that both can take and that tells them apart by more than its margin."""

    def both(name: str) -> list[Any]:
        return [one.facts.get(name) for one in (a, b)]

    codecs = both("format_codec")
    tests = [
        ("no warnings", [not own for own in both("warnings")], 0),
        # Added silence is no merit, but only the full track's fingerprint tells of it.
        ("longer", [a.sounding_s, b.sounding_s] if segment == "full" else both("duration_s"), 1),
        # Before the format, since a lossless file may have been made from a lossy one.
        ("wider band", both("loudness_bandwidth_hz"), 1_000),
        ("lossless", both("format_lossless"), 0),
        # Among lossless files a bit rate says only how well they are packed.
        (
            "higher bit rate",
            [] if any(both("format_lossless")) else both("format_bit_rate"),
            8 if codecs[0] == codecs[1] else 64,
        ),
        ("higher sample rate", both("sample_rate"), 0),
        ("more channels", both("channels"), 0),
    ]
    for why, values, margin in tests:
        if values and None not in values and abs(values[0] - values[1]) > margin:
            return (a if values[0] > values[1] else b).track_id, why
    return a.track_id, "equal"
