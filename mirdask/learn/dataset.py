"""A features table as arrays: one row a track, and one matrix a segment."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mirdask.arrays import Floats
from mirdask.errors import MirdaskError, UsageError
from mirdask.features import FAMILIES, family_class
from mirdask.text import some, suggest, tidy


class Dataset:
    def __init__(self, table: pa.Table, segments: Sequence[str] | None = None) -> None:
        """`segments` gives their order, which is otherwise that of the rows."""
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
        self.segments: list[str] = list(segments or dict.fromkeys(self._segments))
        self.main_segment = "full" if "full" in self.segments else self.segments[0]
        numeric = [field.name for field in table.schema if pa.types.is_floating(field.type)]
        columns = {
            family: [name for name in numeric if name.startswith(f"{family}_")]
            for family in FAMILIES
        }
        self.families = {family: names for family, names in columns.items() if names}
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
                f"The table has no column {column!r}; it has {some(self.described_by(), 20)}. "
                "More come from a manifest's columns."
            )
        return list(self._table[column].take(self._first_rows).to_pylist())

    def columns(self, families: Iterable[str]) -> list[str]:
        wanted = list(families)
        for family in wanted:
            if family not in self.families:
                remedy = "Extract into a new OUT, with the same --job or --features as here."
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

    def matrix(self, segment: str, columns: Sequence[str]) -> Floats:
        """(tracks, columns) in float32, NaN where a value or the whole row is absent."""
        rows = np.flatnonzero(self._segments == segment)
        tracks = self._tracks[rows]
        if len(np.unique(tracks)) < len(tracks):
            raise UsageError(
                f"Some track_id has two rows for the segment {segment!r}. In an OUT, running "
                "`mirdask extract` again mends that; in a data frame, keep one."
            )
        values = np.full((len(columns), len(self)), np.nan, np.float32)
        for index, name in enumerate(columns):
            values[index, tracks] = pc.take(self._table[name], rows).to_numpy()
        return np.ascontiguousarray(values.T)

    def telling_families(self) -> list[str]:
        """The families whose values tell one recording from another."""
        return [name for name in self.families if family_class(name).tells_recordings]
