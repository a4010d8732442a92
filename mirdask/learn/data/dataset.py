"""A features table as arrays: one row a track, and one matrix a segment."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mirdask.arrays import Bools, Floats, Ints
from mirdask.dedup.by_fingerprint import PRINT_COLUMN, same_recordings
from mirdask.errors import MirdaskError, UsageError
from mirdask.features import FAMILIES, family_class
from mirdask.features.family import Family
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


class Dataset:
    def __init__(
        self,
        table: pa.Table,
        settings: ExtractionSettings | None = None,
        families: Iterable[str] = (),
        requested: Iterable[str] = (),
    ) -> None:
        """Without `settings`, the built-in families and `families` are found by their prefixes."""
        if "track_id" not in table.column_names:
            table = table.append_column("track_id", pa.array(map(str, range(len(table)))))
        if "segment" not in table.column_names:
            table = table.append_column("segment", pa.repeat("full", len(table)))
        if not len(table):
            raise MirdaskError("The table has no rows. See why with `mirdask status OUT`.")
        self._table = table
        ids, first_rows, self._tracks = np.unique(
            np.array(table["track_id"].to_pylist(), object), return_index=True, return_inverse=True
        )
        self.track_ids: list[str] = ids.tolist()
        self._first_rows = first_rows
        self._segments = np.array(table["segment"].to_pylist(), object)
        self.segments: list[str] = list(
            settings.segments if settings else dict.fromkeys(self._segments)
        )
        self.main_segment = "full" if "full" in self.segments else self.segments[0]
        numeric = [field.name for field in table.schema if pa.types.is_floating(field.type)]
        self._settings = settings
        columns: dict[str, list[FeatureColumn]] = {}
        if settings:
            present = set(numeric)
            for column in declared_columns(settings):
                if column.name in present:
                    columns.setdefault(column.family, []).append(column)
        else:
            columns = columns_by_prefix(numeric, [*FAMILIES, *families], list(requested))
        self._described = {column.name: column for own in columns.values() for column in own}
        self.families = {family: [c.name for c in own] for family, own in columns.items() if own}
        if not self.families and self.has(PRINT_COLUMN):
            raise UsageError(
                "Fingerprints serve only `mirdask duplicates`, and the table has no other "
                "features. Add some with `mirdask extract SOURCE OUT --add --features mfcc`."
            )
        if not self.families:
            raise UsageError("The table has no feature columns. Give one that mirdask extracted.")

    def __len__(self) -> int:
        return len(self.track_ids)

    def has(self, column: str) -> bool:
        return column in self._table.column_names

    def described_by(self) -> list[str]:
        """The columns that hold no features."""
        features = {name for names in self.families.values() for name in names}
        return [name for name in self._table.column_names if name not in features]

    def text(self, column: str) -> list[str | None]:
        return [None if value is None else tidy(str(value)) for value in self.values(column)]

    def values(self, column: str) -> list[Any]:
        """A column's value for each track."""
        if not self.has(column):
            raise UsageError(
                f"The table has no column {column!r}; it has "
                f"{join_first(self.described_by(), 20)}. "
                "More come from a manifest's columns."
            )
        return list(self._table[column].take(self._first_rows).to_pylist())

    def columns(self, families: Iterable[str]) -> list[str]:
        wanted = list(families)
        # A job may name a family without numbers, such as fingerprint, beside the others.
        stored = self._settings.features if self._settings else {}
        if wanted and all(name in stored and name not in self.families for name in wanted):
            raise UsageError(
                f"{join_first(wanted)} holds no numbers. Choose from {join_first(self.families)}."
            )
        for family in wanted:
            if family not in self.families and family not in stored:
                remedy = f"Add it with `mirdask extract SOURCE OUT --add --features {family}`."
                remedy = remedy if family in FAMILIES else suggest(family, self.families)
                raise UsageError(f"The table has no family {family!r}. {remedy}")
        return [
            name for family, names in self.families.items() if family in wanted for name in names
        ]

    def matching_segments(self, names: Iterable[str]) -> list[str]:
        """A sweep's name stands for all its segments."""
        found = []
        for name in names:
            matches = [one for one in self.segments if one == name or one.startswith(f"{name}.")]
            if not matches:
                raise UsageError(
                    f"The table has no segment {name!r}. {suggest(name, self.segments)}"
                )
            found += [name] if name in matches else matches
        return list(dict.fromkeys(found))

    def rows(self, segment: str, columns: Sequence[str]) -> Rows:
        """A segment's rows, in the order of their tracks. Only windows give a track several."""
        rows = np.flatnonzero(self._segments == segment)
        rows = rows[np.argsort(self._tracks[rows], kind="stable")]
        tracks = self._tracks[rows]
        if len(np.unique(tracks)) < len(tracks) and not self._are_windows(segment, rows):
            raise UsageError(
                f"Some track_id has two rows for the segment {segment!r}. In an OUT, running "
                "`mirdask extract` again mends that; in a data frame, keep one."
            )
        values = np.empty((len(columns), len(rows)), np.float32)
        for index, name in enumerate(columns):
            values[index] = pc.take(self._table[name], rows).to_numpy()
        return Rows(
            with_stand_ins(np.ascontiguousarray(values.T), self.describe(columns)), tracks, rows
        )

    def matrix(self, segment: str, columns: Sequence[str]) -> Floats:
        """(tracks, columns) in float32, NaN where there is no value. Windows are averaged."""
        return self.rows(segment, columns).whole().means(len(self))

    def table_rows(self, tracks: Ints) -> Ints:
        """The places in the table of all the rows of these tracks."""
        return np.flatnonzero(np.isin(self._tracks, tracks))

    def describe(self, columns: Iterable[str]) -> list[FeatureColumn]:
        return [self._described[name] for name in columns]

    def spans(self, rows: Ints) -> list[list[list[float]]]:
        return list(self._table["spans"].take(rows).to_pylist())

    def acoustic_families(self) -> list[str]:
        """Those that are used when none is named: not a year or a bit rate."""
        known = self._settings.features if self._settings else {}
        kinds = {
            n: known.get(n) or (family_class(n) if n in FAMILIES else Family) for n in self.families
        }
        return [name for name, kind in kinds.items() if kind.is_acoustic] or list(self.families)

    def same_recordings(self) -> tuple[Ints, Bools] | None:
        """The pairs of tracks whose fingerprints match, and the tracks that they can judge."""
        if not self.has(PRINT_COLUMN) or self._table[PRINT_COLUMN].type != pa.binary():
            return None
        pairs, printed = same_recordings(self._table, self.main_segment)
        at = {str(track_id): row for row, track_id in enumerate(self.track_ids)}
        rows = np.array([(at[a], at[b]) for a, b in pairs], int).reshape(-1, 2)
        return rows, np.array([track_id in printed for track_id in at])

    def telling_families(self) -> list[str]:
        """The families whose values tell one recording from another."""
        if self._settings:
            own = self._settings.features.items()
            telling = {
                k for k, one in own if one.tells_recordings or getattr(one, "telling", False)
            }
        else:
            telling = {name for name in FAMILIES if family_class(name).tells_recordings}
        return [name for name in self.families if name in telling]

    def _are_windows(self, segment: str, rows: Ints) -> bool:
        if self._settings:
            return self._settings.segments[segment].row_a_span
        starts = (
            [own[0][0] if own else None for own in self.spans(rows)] if self.has("spans") else []
        )
        return len(set(zip(self._tracks[rows].tolist(), starts, strict=False))) == len(rows)
