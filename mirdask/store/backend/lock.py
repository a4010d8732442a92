"""The lock that lets only one run at a time write to an OUT.

A local OUT is locked with `flock`, and an OUT in object storage with a `Lease`. In both cases the
lock of a dead run does not block for long, and a run that has lost its lock stops writing.
"""

import fcntl
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from mirdask.store.backend.folder import STATE, Folder, LocalFolder, RemoteFolder
from mirdask.store.backend.lease import LOCK, Lease, busy_error, lost_error

#: How long a run waits for a local lock. `is_locked` in another process holds it for an instant.
_PATIENCE_SECONDS = 0.3
_POLL_SECONDS = 0.02


@contextmanager
def writer_lock(folder: Folder) -> Iterator[None]:
    """Hold OUT's lock during the block. Raise MirdaskError if another run holds it.

    Within the block, `folder` refuses to write once the lock is removed or taken over.
    """
    previous_check = folder.check_lock
    try:
        if isinstance(folder, RemoteFolder):
            with Lease(folder) as lease:
                folder.check_lock = lease.check
                yield
        else:
            assert isinstance(folder, LocalFolder)
            with _kernel_lock(folder):
                yield
    finally:
        folder.check_lock = previous_check


def is_locked(folder: Folder) -> bool:
    """Return whether a live run holds OUT's lock."""
    if isinstance(folder, RemoteFolder):
        return Lease(folder).is_held()
    try:
        with open(folder.path(LOCK), "rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


@contextmanager
def _kernel_lock(folder: LocalFolder) -> Iterator[None]:
    """Hold `flock` on OUT's lock file. The kernel releases it when the process dies."""
    with folder.writing():
        folder.make_folder(STATE)
        descriptor = os.open(folder.path(LOCK), os.O_RDWR | os.O_CREAT, 0o666)

    def check() -> None:
        # The kernel locks a file and not its name. If the file is removed, another run can create
        # and lock a new file of that name. So check that the name still leads to the locked file.
        with suppress(FileNotFoundError, NotADirectoryError):
            if os.path.samestat(locked_file, os.stat(folder.path(LOCK))):
                return
        raise lost_error(folder)

    try:
        with folder.writing():
            if not _acquire(descriptor):
                raise busy_error(folder)
            locked_file = os.fstat(descriptor)
        folder.check_lock = check
        yield
    finally:
        os.close(descriptor)


def _acquire(descriptor: int) -> bool:
    """Try for a short while to lock an open file. Return whether that succeeded."""
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while time.monotonic() < deadline:
        with suppress(BlockingIOError):
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return True
        time.sleep(_POLL_SECONDS)
    return False
