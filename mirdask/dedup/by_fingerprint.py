"""Finding the tracks of a table that hold the same recording, and which copy to keep."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mirdask.dedup.fingerprint_index import FingerprintIndex, temporary_index
from mirdask.dedup.fingerprint_match import LEAST_SECONDS, Match, join_windows, matches
from mirdask.errors import UsageError
from mirdask.features.families.fingerprint import TrackFingerprint
from mirdask.store.format.schema import FEATURES
from mirdask.store.reader import Tables

#: The column that holds the fingerprints.
FINGERPRINT_COLUMN = "fingerprint_data"
_MATCHING_COLUMNS = ("track_id", "segment", "spans", FINGERPRINT_COLUMN)
#: The columns that help to choose the better copy. A table need not have them all.
_QUALITY_COLUMNS = (
    "warnings",
    "duration_s",
    "sample_rate",
    "channels",
    "format_codec",
    "loudness_bandwidth_hz",
    "format_lossless",
    "format_bit_rate",
)
#: This many rows at a time are converted to Python objects.
_BATCH_ROWS = 256

# A copy must be better by more than these margins to win a test.
_LENGTH_MARGIN_S = 1
_BANDWIDTH_MARGIN_HZ = 1_000
_SAME_CODEC_MARGIN_KBPS = 8
_OTHER_CODEC_MARGIN_KBPS = 64


class Duplicate(NamedTuple):
    """Two tracks that hold the same recording."""

    #: The two track ids. `a` sorts before `b`.
    a: str
    b: str
    #: The second of `a` at which `b` starts. It is negative if `b` starts first.
    offset_s: float
    #: The length of the longest stretch in which the tracks agree.
    overlap_s: float
    #: The id of the better copy, and the name of the test that decided.
    best: str
    why: str


class _IndexedTrack(NamedTuple):
    """A track whose fingerprint is in the index, with what is needed to rank it as a copy."""

    track_id: str
    #: The number by which the index knows the track.
    number: int
    #: The length of the fingerprinted audio, without silence and steady tones.
    sounding_s: float
    #: The track's values in the `_QUALITY_COLUMNS` that the table has.
    quality: dict[str, Any]


def duplicate_pairs(tables: Tables) -> list[Duplicate]:
    """Return the pairs of tracks that hold the same recording, sorted by their ids.

    The table's parts are read one at a time, so the fingerprints need not fit in memory.
    """
    if "fingerprint" not in tables.settings.features:
        raise UsageError(
            "The table has no fingerprints. Add them with "
            "`mirdask extract SOURCE OUT --add --features fingerprint`."
        )
    segments = list(tables.settings.segments)
    segment = "full" if "full" in segments else segments[0]
    stored_columns = tables.table_schema.schemas[FEATURES].names
    columns = [*_MATCHING_COLUMNS, *(name for name in _QUALITY_COLUMNS if name in stored_columns)]
    pairs = []
    with temporary_index() as index:
        # If a run replaces a part meanwhile, the old part's tracks stay in the index. They are
        # never paired, because `each` returns only the parts that the table has at the end.
        by_part = tables.each({FEATURES: columns}, lambda _, rows: _add_rows(index, rows, segment))
        tracks = [track for part_tracks in by_part.values() for track in part_tracks]
        for a, b, match in _matching_tracks(index, tracks):
            offset_s = round(match.offset_s, 2) + 0.0  # adding zero turns -0.0 into 0.0
            overlap_s = round(match.overlap_s, 1)
            best, why = _better_copy(a, b, segment)
            pairs.append(Duplicate(a.track_id, b.track_id, offset_s, overlap_s, best, why))
    return pairs


def same_recordings(table: pa.Table, segment: str) -> tuple[list[tuple[str, str]], set[str]]:
    """Match the fingerprints of one segment in a table that is in memory.

    Return the pairs of track ids that hold the same recording. Also return the ids of the tracks
    that have enough sound to be matched, so that the caller can check the rest in another way.
    """
    columns = [name for name in _MATCHING_COLUMNS if name in table.column_names]
    with temporary_index() as index:
        tracks = _add_rows(index, table.select(columns), segment)
        pairs = [(a.track_id, b.track_id) for a, b, _ in _matching_tracks(index, tracks)]
    return pairs, {track.track_id for track in tracks if track.sounding_s >= LEAST_SECONDS}


def _add_rows(index: FingerprintIndex, table: pa.Table, segment: str) -> list[_IndexedTrack]:
    """Add each track of `table` that has a fingerprint to the index, and return those tracks.

    The rows of a track must be adjacent.
    """
    batches = table.filter(pc.field("segment") == segment).to_batches(_BATCH_ROWS)
    rows = (row for batch in batches for row in batch.to_pylist())
    tracks = []
    for track_id, group in groupby(rows, lambda row: str(row["track_id"])):
        track_rows = list(group)
        fingerprint = _fingerprint_of(track_rows)
        if fingerprint is None:
            continue
        first_row = track_rows[0]
        quality = {name: first_row[name] for name in _QUALITY_COLUMNS if name in first_row}
        number = index.add(fingerprint)
        tracks.append(_IndexedTrack(track_id, number, fingerprint.sounding_s, quality))
    return tracks


def _fingerprint_of(rows: Sequence[dict[str, Any]]) -> TrackFingerprint | None:
    """Return one fingerprint for a track's rows, which are several if the segment has windows."""
    starts = [row["spans"][0][0] if row.get("spans") else 0 for row in rows]
    first_start = min(starts)
    windows = []
    for start, row in zip(starts, rows, strict=True):
        with suppress(ValueError):  # a null or damaged value matches nothing
            fingerprint = TrackFingerprint.unpacked(row[FINGERPRINT_COLUMN] or b"")
            windows.append((start - first_start, fingerprint))
    return join_windows(windows) if windows else None


def _matching_tracks(
    index: FingerprintIndex, tracks: Sequence[_IndexedTrack]
) -> Iterator[tuple[_IndexedTrack, _IndexedTrack, Match]]:
    """Yield each pair of `tracks` that match, in the order of the track ids."""
    by_number = {track.number: track for track in sorted(tracks, key=lambda track: track.track_id)}
    for match in matches(index, np.array(list(by_number), int)):
        yield by_number[match.first], by_number[match.second], match


def _better_copy(a: _IndexedTrack, b: _IndexedTrack, segment: str) -> tuple[str, str]:
    """Return the id of the better copy, and the name of the test that decided.

    The first test decides in which both copies have a value, and one value is higher by more
    than the test's margin. If no test decides, the result is `a`, with the reason "equal".
    """
    for why, (value_a, value_b), margin in _quality_tests(a, b, segment):
        if value_a is not None and value_b is not None and abs(value_a - value_b) > margin:
            better = a if value_a > value_b else b
            return better.track_id, why
    return a.track_id, "equal"


def _quality_tests(
    a: _IndexedTrack, b: _IndexedTrack, segment: str
) -> Iterator[tuple[str, tuple[Any, Any], int]]:
    """Yield each test's name, the values of the two copies, and its margin. Higher is better."""

    def both(column: str) -> tuple[Any, Any]:
        return a.quality.get(column), b.quality.get(column)

    warnings_a, warnings_b = both("warnings")
    yield "no warnings", (not warnings_a, not warnings_b), 0
    # Added silence does not make a copy better, but only a full track's fingerprint reveals it.
    lengths = (a.sounding_s, b.sounding_s) if segment == "full" else both("duration_s")
    yield "longer", lengths, _LENGTH_MARGIN_S
    # The bandwidth comes before the format, since a lossless file may be made from a lossy one.
    yield "wider band", both("loudness_bandwidth_hz"), _BANDWIDTH_MARGIN_HZ
    yield "lossless", both("format_lossless"), 0
    # The bit rate of a lossless file says only how well the file is compressed.
    if not any(both("format_lossless")):
        codec_a, codec_b = both("format_codec")
        margin = _SAME_CODEC_MARGIN_KBPS if codec_a == codec_b else _OTHER_CODEC_MARGIN_KBPS
        yield "higher bit rate", both("format_bit_rate"), margin
    yield "higher sample rate", both("sample_rate"), 0
    yield "more channels", both("channels"), 0
