"""Joining tables."""

import os
from collections.abc import Iterable

from mirdask.files.urls import Location
from mirdask.messages import LogObserver, Observer
from mirdask.store.backend.folder import open_folder
from mirdask.store.merge.run import MergeSummary, merge_tables


def merge(
    out: Location, *parts: Location | Iterable[Location], observer: Observer | None = None
) -> MergeSummary:
    """Join tables of equal settings. The same call again resumes.

    Parameters
    ----------
    out : path or URL
        A new folder, or a table to add to.
    *parts : path, URL or list
        The tables, which are never changed.
    observer : object, optional
        Has `note(message)` and `progress(done, total)`. By default messages go to the logger
        `mirdask`.

    Returns
    -------
    MergeSummary
        With `tracks` and `rows`. If shards are `missing` or `unfinished`, `complete` is False.

    Raises
    ------
    MirdaskError
        The settings differ.

    Examples
    --------
    >>> mirdask.merge("joined", "out").tracks
    24
    """
    named = (
        one for part in parts for one in ([part] if isinstance(part, str | os.PathLike) else part)
    )
    folders = {folder.location: folder for folder in map(open_folder, named)}
    return merge_tables(open_folder(out), list(folders.values()), (observer or LogObserver()).note)
