"""One writer at a time. A dead writer's lock does not block, and one that has lost it stops."""

import fcntl
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from mirdask.errors import MirdaskError
from mirdask.store.backend.folder import Folder, LocalFolder, RemoteFolder
from mirdask.store.backend.lease import LOCK, Lease, busy_error, lost_error

_PATIENCE_SECONDS = 0.3  # `status` holds the lock for an instant


@contextmanager
def writer_lock(folder: Folder) -> Iterator[None]:
    """Hold OUT. Meanwhile `folder` refuses to write once the lock is gone or another run's."""
    unguarded = folder.check_lock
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
        folder.check_lock = unguarded


def is_locked(folder: Folder) -> bool:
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
    with folder.writing():
        folder.make_folder("state")
        descriptor = os.open(folder.path(LOCK), os.O_RDWR | os.O_CREAT, 0o666)

    def check() -> None:
        # The kernel locks a file, not a name: whoever removes it can lock a new one.
        with suppress(FileNotFoundError, NotADirectoryError):
            if os.path.samestat(held, os.stat(folder.path(LOCK))):
                return
        raise lost_error(folder)

    try:
        with folder.writing():
            _acquire(descriptor, busy_error(folder))
            held = os.fstat(descriptor)
        folder.check_lock = check
        yield
    finally:
        os.close(descriptor)


def _acquire(descriptor: int, busy: MirdaskError) -> None:
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while time.monotonic() < deadline:
        with suppress(BlockingIOError):
            return fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        time.sleep(0.02)
    raise busy
