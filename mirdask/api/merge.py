"""`merge`: joining several tables, such as those of shards, into one."""

import os
from collections.abc import Iterable

from mirdask.files.urls import Location
from mirdask.messages import LogObserver, Observer
from mirdask.store.backend.folder import open_folder
from mirdask.store.merge.run import MergeSummary, merge_tables


def merge(
    out: Location, *parts: Location | Iterable[Location], observer: Observer | None = None
) -> MergeSummary:
    """Join tables that have the same settings into one table, with their clips and frames.

    If a track is in several tables, one copy of it is kept. If the merge is interrupted, the same
    call resumes it.

    Parameters
    ----------
    out : path or URL
        A new folder, or a folder with a table to add to.
    *parts : path, URL or list
        The tables to join. They are only read.
    observer : object, optional
        An object with the methods `note(message)` and `progress(done, total)`. By default,
        messages go to the logger `mirdask`.

    Returns
    -------
    MergeSummary
        Its `tracks` and `rows` count what `out` holds. If shards are `missing` or `unfinished`,
        `complete` is False.

    Raises
    ------
    MirdaskError
        The tables differ in their settings, or in the settings of their frames. A table without
        frames can be joined with a table that has frames.

    Examples
    --------
    >>> mirdask.merge("joined", "out").tracks
    24
    """
    locations: list[Location] = []
    for part in parts:
        if isinstance(part, str | os.PathLike):
            locations.append(part)
        else:
            locations.extend(part)
    # A table that is named twice is read once.
    folders = {folder.location: folder for folder in map(open_folder, locations)}
    return merge_tables(open_folder(out), list(folders.values()), (observer or LogObserver()).note)
