"""`mirdask.similar`: find the stored tracks that are nearest to a given track."""

import os
from numbers import Integral

from mirdask.catalogue.similar import (
    Neighbour,
    keep_tracks,
    neighbours,
    playlist_entries,
    rank_by_distance,
)
from mirdask.errors import UsageError
from mirdask.files.access import write_bytes
from mirdask.files.urls import Location
from mirdask.job.sections import Names
from mirdask.learn.data.dataset import Dataset
from mirdask.messages import LogObserver, Notify
from mirdask.notebook import Records
from mirdask.report.playlist import playlist_file
from mirdask.store.format.schema import FEATURES
from mirdask.store.reader import Tables
from mirdask.store.sql import track_ids_where

__all__ = ["Neighbour", "similar"]


def similar(
    out: Location,
    track: Location,
    *,
    count: int = 10,
    features: Names | None = None,
    segment: str | None = None,
    where: str | None = None,
    playlist: Location | None = None,
    notify: Notify | None = None,
) -> list[Neighbour]:
    """Return the stored tracks whose features are nearest to those of `track`, nearest first.

    Parameters
    ----------
    out : path or URL
        A folder that `extract` wrote.
    track : str or path
        A track id or a path in the table, or any audio file.
    count : int, default 10
        The number of tracks to return, which is 1 or more.
    features : str or list, optional
        The families to compare. By default all families that describe the sound are compared.
    segment : str, optional
        The segment to compare. The default is "full", or else the table's first segment.
    where : str, optional
        An SQL condition on the table's columns. Only tracks that meet it are returned.
    playlist : path, optional
        An .m3u or .m3u8 file to which the tracks are also written.
    notify : callable, optional
        A function that receives each message. By default messages go to the logger `mirdask`.

    Returns
    -------
    list
        Named tuples of `track_id`, `label`, `artist` and `distance`. The distance is measured
        in standard deviations of the features.

    Raises
    ------
    UsageError
        There is no such track, or an argument such as the condition is wrong.

    Examples
    --------
    >>> len(mirdask.similar("out", "song.mp3", count=3, where="label = 'funk'"))
    3
    """
    _check_count(count)
    if playlist and not os.fspath(playlist).lower().endswith((".m3u", ".m3u8")):
        raise UsageError(f"{playlist} is no name for a playlist. End it in .m3u or .m3u8.")
    tables = Tables(out)
    dataset = Dataset(tables.read(FEATURES), tables.settings)
    ranking = rank_by_distance(
        dataset,
        tables.settings,
        os.fspath(track),
        features=features,
        segment=segment,
        notify=notify or LogObserver().note,
    )
    if where:
        ranking = keep_tracks(dataset, ranking, track_ids_where(out, where))
    ranking = ranking[:count]
    if playlist:
        write_bytes(playlist, playlist_file(playlist_entries(dataset, ranking)))
    return Records(neighbours(dataset, ranking))


def _check_count(count: object) -> None:
    """Raise a UsageError unless `count` is a positive integer of Python or of NumPy."""
    if isinstance(count, bool) or not isinstance(count, Integral) or int(count) < 1:
        raise UsageError(
            f"The count {count!r} is not a number of tracks. Give an integer of 1 or more."
        )
