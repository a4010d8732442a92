"""Stored tables as data frames."""

from collections.abc import Sequence
from typing import Any, Literal, overload

import pandas as pd

from mirdask.store.folder import open_folder
from mirdask.store.parts import read_part
from mirdask.store.reader import Tables
from mirdask.store.schema import FAILURES, FEATURES
from mirdask.text import Location


@overload
def read_features(
    out: Location, *, columns: Sequence[str] | None = None, lazy: Literal[False] = False
) -> pd.DataFrame: ...


@overload
def read_features(
    out: Location, *, columns: Sequence[str] | None = None, lazy: Literal[True]
) -> Any: ...


def read_features(
    out: Location, *, columns: Sequence[str] | None = None, lazy: bool = False
) -> Any:
    """The features table: a pandas frame in track order or, with `lazy`, a Dask frame."""
    tables, columns = Tables(out), [columns] if isinstance(columns, str) else columns
    if not lazy:
        return tables.read(FEATURES, columns).to_pandas()
    import dask.config
    import dask.dataframe

    meta, parts = tables.empty(FEATURES, columns).to_pandas(), tables.parts(FEATURES)
    # Dask would otherwise turn the lists in `spans` and `warnings` into text.
    with dask.config.set({"dataframe.convert-string": False}):
        if not parts:
            return dask.dataframe.from_pandas(meta, npartitions=1)
        # Unlike read_parquet, this takes no character of a path for a pattern.
        return dask.dataframe.from_map(
            _read_frame, parts, args=[tables.folder.location], meta=meta, columns=list(meta.columns)
        )


def read_failures(out: Location) -> pd.DataFrame:
    """The failures table: `track_id`, `reason` and `message`."""
    frame: pd.DataFrame = Tables(out).read(FAILURES).to_pandas()
    return frame


def _read_frame(part: str, out: str, columns: Sequence[str] | None = None) -> pd.DataFrame:
    frame: pd.DataFrame = read_part(open_folder(out), part, columns).to_pandas()
    return frame
