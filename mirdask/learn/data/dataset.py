"""A features table as arrays: one row for each track, and one matrix for each segment."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mirdask.arrays import Bools, Floats, Ints
from mirdask.dedup.by_fingerprint import FINGERPRINT_COLUMN, same_recordings
from mirdask.errors import MirdaskError, UsageError
from mirdask.features import FAMILIES, family_class
from mirdask.features.family import Family
from mirdask.features.user_family import UserFamily
from mirdask.job.extraction import ExtractionSettings
from mirdask.learn.data.columns import (
    FeatureColumn,
    columns_by_prefix,
    declared_columns,
    with_stand_ins,
)
from mirdask.learn.data.windows import Rows
from mirdask.messages import join_first, suggest
from mirdask.text import tidy


class FingerprintMatches(NamedTuple):
    """What the fingerprints of a table say about which tracks are one recording."""

    #: The tracks that match each other, (pairs, 2).
    pairs: Ints
    #: For each track, whether it has enough sound for its fingerprint to be matched.
    is_matchable: Bools


class Dataset:
    """A features table in memory, seen as tracks, segments and families.

    The table has a row for each track and segment, or for each window of a segment. A dataset
    numbers the tracks in the order of their ids, and gives columns and matrices in that order.

    The `settings` of an OUT declare the columns of each family. A data frame has no settings, so
    its columns are found by their prefixes. These are the names of the built-in families, of the
    `families` that the frame is known to hold, and of those that the job has `requested`.
    """

    #: The distinct track ids, sorted.
    track_ids: list[str]
    segments: list[str]
    #: The segment that stands for a track when none is named.
    main_segment: str
    #: The names of each family's columns of numbers. A family without any is absent.
    families: dict[str, list[str]]

    def __init__(
        self,
        table: pa.Table,
        settings: ExtractionSettings | None = None,
        families: Iterable[str] = (),
        requested: Iterable[str] = (),
    ) -> None:
        if not len(table):
            raise MirdaskError("The table has no rows. See why with `mirdask status OUT`.")
        self._table = _with_key_columns(table)
        self._settings = settings

        row_ids = np.array(self._table["track_id"].to_pylist(), object)
        track_ids, self._first_row_of_track, self._track_of_row = np.unique(
            row_ids, return_index=True, return_inverse=True
        )
        self.track_ids = track_ids.tolist()

        self._segment_of_row = np.array(self._table["segment"].to_pylist(), object)
        self.segments = list(settings.segments if settings else dict.fromkeys(self._segment_of_row))
        self.main_segment = "full" if "full" in self.segments else self.segments[0]

        numeric = [field.name for field in table.schema if pa.types.is_floating(field.type)]
        if settings:
            by_family = declared_columns(settings)
        else:
            by_family = columns_by_prefix(numeric, [*FAMILIES, *families], list(requested))
        self._descriptions: dict[str, FeatureColumn] = {}
        self.families = {}
        present = set(numeric)
        for family, columns in by_family.items():
            self._descriptions |= {column.name: column for column in columns}
            names = [column.name for column in columns if column.name in present]
            if names:
                self.families[family] = names
        self._require_features()

    def _require_features(self) -> None:
        """Refuse a table that has no numbers to learn from."""
        if self.families:
            return
        if self.has(FINGERPRINT_COLUMN):
            raise UsageError(
                "Fingerprints serve only `mirdask duplicates`, and the table has no other "
                "features. Add some with `mirdask extract SOURCE OUT --add --features mfcc`."
            )
        raise UsageError("The table has no feature columns. Give one that mirdask extracted.")

    def __len__(self) -> int:
        """Return the number of tracks."""
        return len(self.track_ids)

    def has(self, column: str) -> bool:
        """Return whether the table has this column."""
        return column in self._table.column_names

    def metadata_columns(self) -> list[str]:
        """Return the columns that hold no numeric features, such as the label and the artist."""
        features = set().union(*self.families.values())
        return [name for name in self._table.column_names if name not in features]

    def values(self, column: str) -> list[Any]:
        """Return a column's value for each track, from the track's first row."""
        if not self.has(column):
            raise UsageError(
                f"The table has no column {column!r}; it has "
                f"{join_first(self.metadata_columns(), 20)}. More come from a manifest's columns."
            )
        return list(self._table[column].take(self._first_row_of_track).to_pylist())

    def text(self, column: str) -> list[str | None]:
        """Return a column's value for each track as tidy text, or None where there is none."""
        return [None if value is None else tidy(str(value)) for value in self.values(column)]

    def columns(self, families: Iterable[str]) -> list[str]:
        """Return the names of these families' columns of numbers, in the order of the table.

        A job may name a family without numbers, such as `fingerprint`, beside other families.
        """
        wanted = list(families)
        stored = self._settings.features if self._settings else {}
        if wanted and all(name in stored and name not in self.families for name in wanted):
            raise UsageError(
                f"{join_first(wanted)} holds no numbers. Choose from {join_first(self.families)}."
            )
        for family in wanted:
            if family in self.families or family in stored:
                continue
            if family in FAMILIES:
                remedy = f"Add it with `mirdask extract SOURCE OUT --add --features {family}`."
            else:
                remedy = suggest(family, self.families)
            raise UsageError(f"The table has no family {family!r}. {remedy}")
        columns = []
        for family, names in self.families.items():
            if family in wanted:
                columns += names
        return columns

    def describe(self, columns: Iterable[str]) -> list[FeatureColumn]:
        """Return what a model needs to know about each of these feature columns."""
        return [self._descriptions[name] for name in columns]

    def matching_segments(self, names: Iterable[str]) -> list[str]:
        """Return the segments with these names. The name of a sweep stands for all its segments."""
        segments = []
        for name in names:
            if name in self.segments:
                segments.append(name)
                continue
            sweep = [segment for segment in self.segments if segment.startswith(f"{name}.")]
            if not sweep:
                raise UsageError(
                    f"The table has no segment {name!r}. {suggest(name, self.segments)}"
                )
            segments += sweep
        return list(dict.fromkeys(segments))

    def rows(self, segment: str, columns: Sequence[str]) -> Rows:
        """Return a segment's rows in the order of their tracks, with stand-ins for their nulls.

        Only a segment of windows may give a track several rows.
        """
        positions = np.flatnonzero(self._segment_of_row == segment)
        positions = positions[np.argsort(self._track_of_row[positions], kind="stable")]
        tracks = self._track_of_row[positions]
        if len(np.unique(tracks)) < len(tracks) and not self._are_windows(segment, positions):
            raise UsageError(
                f"Some track_id has two rows for the segment {segment!r}. In an OUT, running "
                "`mirdask extract` again mends that; in a data frame, keep one."
            )
        by_column = np.empty((len(columns), len(positions)), np.float32)
        for index, name in enumerate(columns):
            by_column[index] = pc.take(self._table[name], positions).to_numpy()
        values = with_stand_ins(np.ascontiguousarray(by_column.T), self.describe(columns))
        return Rows(values, tracks, positions)

    def matrix(self, segment: str, columns: Sequence[str]) -> Floats:
        """Return (tracks, columns) in float32, with NaN for a null. Windows are averaged."""
        return self.rows(segment, columns).without_incomplete_windows().means(len(self))

    def table_rows(self, tracks: Ints) -> Ints:
        """Return the positions in the table of all the rows of these tracks."""
        return np.flatnonzero(np.isin(self._track_of_row, tracks))

    def spans(self, positions: Ints) -> list[list[list[float]]]:
        """Return the [start, end] pairs, in seconds, of the rows at these positions."""
        return list(self._table["spans"].take(positions).to_pylist())

    def acoustic_families(self) -> list[str]:
        """Return the families to use when none is named: those that describe the sound.

        A year or a bit rate does not. If the table has nothing else, all its families are used.
        """
        acoustic = [name for name in self.families if self._family(name).is_acoustic]
        return acoustic or list(self.families)

    def identifying_families(self) -> list[str]:
        """Return the families in which close values mean that two tracks are one recording."""

        def identifies_recordings(family: Family | type[Family]) -> bool:
            return family.telling if isinstance(family, UserFamily) else family.tells_recordings

        return [name for name in self.families if identifies_recordings(self._family(name))]

    def fingerprint_matches(self) -> FingerprintMatches | None:
        """Match the fingerprints of the main segment. Return None if the table has none."""
        if not self.has(FINGERPRINT_COLUMN) or self._table[FINGERPRINT_COLUMN].type != pa.binary():
            return None
        id_pairs, matchable_ids = same_recordings(self._table, self.main_segment)
        track_of_id = {str(track_id): track for track, track_id in enumerate(self.track_ids)}
        pairs = np.array([(track_of_id[a], track_of_id[b]) for a, b in id_pairs], int)
        is_matchable = np.array([track_id in matchable_ids for track_id in track_of_id])
        return FingerprintMatches(pairs.reshape(-1, 2), is_matchable)

    def _family(self, name: str) -> Family | type[Family]:
        """Return a family's settings or, for a data frame, the class that has its defaults."""
        if self._settings:
            return self._settings.features[name]
        return family_class(name) if name in FAMILIES else Family

    def _are_windows(self, segment: str, positions: Ints) -> bool:
        """Return whether these rows are windows. In a data frame, windows differ in their start."""
        if self._settings:
            return self._settings.segments[segment].row_a_span
        if not self.has("spans"):
            return False
        starts = [spans[0][0] if spans else None for spans in self.spans(positions)]
        tracks = self._track_of_row[positions].tolist()
        return len(set(zip(tracks, starts, strict=True))) == len(positions)


def _with_key_columns(table: pa.Table) -> pa.Table:
    """Add `track_id` and `segment` to a data frame that lacks them: each row is a whole track."""
    if "track_id" not in table.column_names:
        table = table.append_column("track_id", pa.array(map(str, range(len(table)))))
    if "segment" not in table.column_names:
        table = table.append_column("segment", pa.repeat("full", len(table)))
    return table
