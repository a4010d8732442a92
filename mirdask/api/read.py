"""Stored tables as data frames."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, overload

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from mirdask.arrays import Floats
from mirdask.errors import UsageError
from mirdask.files.urls import Location
from mirdask.job.sections import Names, split_names
from mirdask.messages import suggest
from mirdask.store.backend.folder import open_folder
from mirdask.store.format.attachments import frames_name
from mirdask.store.format.parts import encode, read_part, rows_in, with_part
from mirdask.store.format.schema import FAILURES, FEATURES
from mirdask.store.journal import Part
from mirdask.store.reader import Tables, gather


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
    """The features table, as of one instant.

    Parameters
    ----------
    out : path or URL
        A folder that `extract` wrote.
    columns : list of str, optional
        By default all.
    lazy : bool, default False
        Give a Dask frame.

    Returns
    -------
    DataFrame
        One row a track and segment; unless lazy, in the order of the ids.

    Raises
    ------
    UsageError
        `out` holds no table, or lacks a column.

    Examples
    --------
    >>> mirdask.read_features("out", columns=["label", "mfcc_mean_0"]).shape
    (24, 2)
    """
    tables, columns = Tables(out), [columns] if isinstance(columns, str) else columns
    if not lazy:
        frame = tables.read(FEATURES, columns).to_pandas()
        frame.attrs["families"] = list(tables.settings.features)  # for `evaluate`
        return frame
    import dask.config
    import dask.dataframe

    meta = tables.empty(FEATURES, columns).to_pandas()
    # The frame is computed later, when a run may have moved the rows to other parts.
    parts = list(tables.each({FEATURES: ["track_id"]}, lambda _, ids: encode(ids)).items())
    # Dask would otherwise turn the lists in `spans` and `warnings` into text.
    with dask.config.set({"dataframe.convert-string": False}):
        if not parts:
            return dask.dataframe.from_pandas(meta, npartitions=1)
        # Unlike read_parquet, this takes no character of a path for a pattern.
        return dask.dataframe.from_map(
            _read_frame,
            [_Piece(*part) for part in parts],
            args=[tables.folder.location],
            meta=meta,
            columns=list(meta.columns),
        )


def read_failures(out: Location) -> pd.DataFrame:
    """The tracks that could not be used.

    Parameters
    ----------
    out : path or URL
        A folder that `extract` wrote.

    Returns
    -------
    DataFrame
        With `track_id`, `reason` and `message`.

    Raises
    ------
    UsageError
        `out` holds no table.

    Examples
    --------
    >>> mirdask.read_failures("out").reason.tolist()
    ['undecodable']
    """
    frame: pd.DataFrame = Tables(out).read(FAILURES).to_pandas()
    return frame


@dataclass(frozen=True)
class _Piece:
    part: Part
    #: Its column `track_id`, as Parquet.
    track_ids: bytes


def _read_frame(piece: _Piece, out: str, columns: Sequence[str] | None = None) -> pd.DataFrame:
    try:
        rows = with_part(open_folder(out), piece.part.file, rows_in(columns), piece.part.stamp)
    except FileNotFoundError:
        rows = _find_again(Tables(out), piece, columns)
    frame: pd.DataFrame = rows.to_pandas()
    return frame


def _find_again(tables: Tables, piece: _Piece, columns: Sequence[str] | None) -> pa.Table:
    wanted = pq.ParquetFile(pa.BufferReader(piece.track_ids)).read(use_threads=False)[0].unique()
    empty = tables.empty(FEATURES, columns)

    def take(part: Part) -> pa.Table:
        own = pc.is_in(tables.read_part(part, ["track_id"])["track_id"], wanted)
        return tables.read_part(part, columns).filter(own) if pc.any(own).as_py() else empty

    return pa.concat_tables([empty, *gather(tables.folder, [FEATURES], take).values()])


def read_frames(out: Location, track_id: str, series: Names | None = None) -> Floats:
    """One track's per-frame series.

    Parameters
    ----------
    out : path or URL
        A folder that `extract` wrote with `frames`.
    track_id : str
        As in its table.
    series : str or list, optional
        By default all. "time_s" is the second at each frame's centre.

    Returns
    -------
    ndarray
        (frames, width) of float32.

    Raises
    ------
    UsageError
        There are no such frames.

    Examples
    --------
    >>> _ = mirdask.extract("song.mp3", "framed", features="mfcc", frames="chroma")
    >>> mirdask.read_frames("framed", "song.mp3").shape[1]
    12
    """
    folder = open_folder(out)
    try:
        rows = read_part(folder, frames_name(track_id))
    except FileNotFoundError:
        raise UsageError(
            f"{folder.name} has no frames of {track_id!r}. Give a track_id of its table, which "
            "must have been extracted with --frames."
        ) from None
    held: dict[str, list[str]] = {"time_s": ["time_s"]}
    for name in rows.column_names[2:]:
        held.setdefault(name.partition("_")[0], []).append(name)
    wanted = split_names(series) if series else list(held)[1:]
    for name in set(wanted) - held.keys():
        raise UsageError(f"The frames have no series {name!r}. {suggest(name, held)}")
    columns = [rows[column].to_numpy() for name in wanted for column in held[name]]
    return np.stack(columns, axis=1, dtype=np.float32)
