"""Joining tables."""

import os
from collections.abc import Iterable

from mirdask.api.observer import LogObserver
from mirdask.extraction.pump import Observer
from mirdask.store.folder import open_folder
from mirdask.store.merging import MergeSummary, merge_tables
from mirdask.text import Location


def merge(
    out: Location, *parts: Location | Iterable[Location], observer: Observer | None = None
) -> MergeSummary:
    """Join the tables `parts`, given one by one or as a list, into `out`. A rerun resumes.

    They must have equal settings, and are never changed. Missing or unfinished shards are no
    error: the summary names them, and its `complete` is False.
    """
    named = (
        one for part in parts for one in ([part] if isinstance(part, str | os.PathLike) else part)
    )
    folders = {folder.location: folder for folder in map(open_folder, named)}
    return merge_tables(open_folder(out), list(folders.values()), (observer or LogObserver()).note)
