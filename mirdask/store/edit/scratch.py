"""A table that only holds a command's unfinished work, and goes when that is done."""

import os
from contextlib import suppress

from mirdask.errors import UsageError
from mirdask.files.access import file_info
from mirdask.store.backend.folder import STAGING, Folder, LocalFolder
from mirdask.store.backend.lease import LOCK
from mirdask.store.format.parts import LEDGERS, list_parts
from mirdask.store.format.run_file import RUN_FILE, RunFile
from mirdask.store.format.schema import FAILURES, FEATURES
from mirdask.store.journal import REVISION, Change, recover
from mirdask.store.reader import stored_run

#: Tells it from a table that somebody means to keep.
_MARK = "state/scratch"


def earlier_scratch(folder: Folder) -> RunFile | None:
    """The run that left work here. Refuses a place that is anything else."""
    is_file = bool(file_info(folder.location))
    run = None if is_file else stored_run(folder)
    if is_file or (run and folder.read_if_present(_MARK) is None):
        raise UsageError(
            f"{folder.name} is needed for unfinished work, and is a file or a table of its own. "
            "Move it away, or choose another name."
        )
    return run


def mark_scratch(folder: Folder) -> None:
    folder.write(_MARK, b"mirdask removes this table when its command has finished.\n")


def holds_work(folder: Folder) -> bool:
    return bool(list_parts(folder, FEATURES) or list_parts(folder, FAILURES))


def remove_scratch(folder: Folder) -> None:
    """The last thing to do under its lock. Files of others stay, and so do their folders."""
    recover(folder)
    change = Change(folder)
    for part in [*list_parts(folder, FEATURES), *list_parts(folder, FAILURES)]:
        change.drop(part)
    change.apply()
    for name in (RUN_FILE, REVISION, _MARK):
        folder.remove(name)
    if isinstance(folder, LocalFolder):  # a lease removes itself
        folder.remove(LOCK)


def remove_empty_folders(folder: Folder) -> None:
    """Once the lock is let go: on NFS an open file keeps its folder."""
    if isinstance(folder, LocalFolder):
        for name in (FEATURES, FAILURES, LEDGERS, STAGING, "state", ""):
            with suppress(OSError):
                os.rmdir(folder.path(name))
