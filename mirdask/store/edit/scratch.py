"""Scratch tables, which hold a command's unfinished work and are removed when it is done.

`predict` extracts into a scratch table, so that it can resume after a kill.
"""

import os
from contextlib import suppress

from mirdask.errors import UsageError
from mirdask.files.access import file_info
from mirdask.store.backend.folder import STAGING, STATE, Folder, LocalFolder
from mirdask.store.backend.lease import LOCK
from mirdask.store.format.parts import LEDGERS, list_all_parts
from mirdask.store.format.run_file import RUN_FILE, RunFile
from mirdask.store.format.schema import FAILURES, FEATURES
from mirdask.store.journal import REVISION, Change, recover
from mirdask.store.reader import stored_run

#: This file tells a scratch table from a table that somebody means to keep.
_SCRATCH_MARK = "state/scratch"


def earlier_scratch(folder: Folder) -> RunFile | None:
    """Return the record of the run that left a scratch table here, or None if there is no table.

    Raises UsageError if the place is a file, or holds a table that is not a scratch table.
    """
    is_file = bool(file_info(folder.location))
    run = None if is_file else stored_run(folder)
    if is_file or (run and folder.read_if_present(_SCRATCH_MARK) is None):
        raise UsageError(
            f"{folder.name} is needed for unfinished work, and is a file or a table of its own. "
            "Move it away, or choose another name."
        )
    return run


def mark_scratch(folder: Folder) -> None:
    """Mark the table in `folder` as a scratch table."""
    folder.write(_SCRATCH_MARK, b"mirdask removes this table when its command has finished.\n")


def holds_work(folder: Folder) -> bool:
    """Return whether any part has been committed to `folder`."""
    return bool(list_all_parts(folder))


def remove_scratch(folder: Folder) -> None:
    """Remove a scratch table's files, and leave any other files alone.

    This removes the lock file too, so it must be the last thing that is done under the lock.
    """
    recover(folder)
    change = Change(folder)
    for part in list_all_parts(folder):
        change.drop(part)
    change.apply()
    for name in (RUN_FILE, REVISION, _SCRATCH_MARK):
        folder.remove(name)
    if isinstance(folder, LocalFolder):  # in object storage, the lease removes its own file
        folder.remove(LOCK)


def remove_empty_folders(folder: Folder) -> None:
    """Remove the folders of a removed scratch table, if they are empty.

    Call this after the lock is released. On NFS, a folder stays while a file in it is open.
    """
    if isinstance(folder, LocalFolder):
        for name in (FEATURES, FAILURES, LEDGERS, STAGING, STATE, ""):
            with suppress(OSError):
                os.rmdir(folder.path(name))
