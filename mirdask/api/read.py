"""Reading what an OUT holds: its features, its failures, and the frames of a track."""

from collections.abc import Sequence
from typing import Any, Literal, overload

import pandas as pd

from mirdask.arrays import Floats
from mirdask.files.urls import Location
from mirdask.job.sections import Names, split_names
from mirdask.store.backend.folder import open_folder
from mirdask.store.data_frames import dask_features, pandas_features
from mirdask.store.format.schema import FAILURES
from mirdask.store.frame_series import read_series
from mirdask.store.reader import Tables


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
    """Read the features table as a data frame.

    The data frame holds the tracks of one instant, even while a run is changing the table.

    Parameters
    ----------
    out : path or URL
        A folder that `extract` wrote.
    columns : list of str, optional
        The columns to read. By default all columns are read.
    lazy : bool, default False
        Return a Dask data frame, which reads the rows only when it is computed.

    Returns
    -------
    DataFrame
        One row for each track and segment, or for each window. Unless `lazy` is set, the rows
        are sorted by `track_id` and `segment`, if those columns are read.

    Raises
    ------
    UsageError
        `out` holds no table, or the table lacks one of the columns.

    Examples
    --------
    >>> mirdask.read_features("out", columns=["label", "mfcc_mean_0"]).shape
    (24, 2)
    """
    if isinstance(columns, str):
        columns = [columns]
    tables = Tables(out)
    if lazy:
        return dask_features(tables, columns)
    return pandas_features(tables, columns)


def read_failures(out: Location) -> pd.DataFrame:
    """Read the table of the tracks that could not be used, as a data frame.

    Parameters
    ----------
    out : path or URL
        A folder that `extract` wrote.

    Returns
    -------
    DataFrame
        One row for each failed track. Its columns include `track_id`, `reason` and `message`.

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


def read_frames(out: Location, track_id: str, series: Names | None = None) -> Floats:
    """Read the per-frame series of one track as an array.

    Parameters
    ----------
    out : path or URL
        A folder that `extract` wrote with the option `frames`.
    track_id : str
        The track's id in the features table.
    series : str or list, optional
        The series to read. By default all are read. You can also ask for "time_s", which is
        the time of each frame's centre in seconds.

    Returns
    -------
    ndarray
        A float32 array of shape (frames, width), with the series side by side.

    Raises
    ------
    UsageError
        The track has no stored frames, or they lack one of the series.

    Examples
    --------
    >>> _ = mirdask.extract("song.mp3", "framed", features="mfcc", frames="chroma")
    >>> mirdask.read_frames("framed", "song.mp3").shape[1]
    12
    """
    return read_series(open_folder(out), track_id, split_names(series) if series else None)
