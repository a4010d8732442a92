"""One writer at a time. A dead writer's lock does not block."""

import json
import os
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any
from uuid import uuid4

from mirdask.errors import MirdaskError
from mirdask.store.folder import Folder, LocalFolder, RemoteFolder

LOCK = "state/lock"
LEASE_SECONDS = 60.0


@contextmanager
def writer_lock(folder: Folder) -> Iterator[Callable[[], None]]:
    """Hold OUT. Gives a function that raises if another run has taken over meanwhile."""
    if isinstance(folder, RemoteFolder):
        with _lease(folder) as check:
            yield check
        return
    import filelock

    assert isinstance(folder, LocalFolder)
    lock = filelock.FileLock(folder.path(LOCK), timeout=0.3)  # `status` holds it for an instant
    with folder.writing():
        os.makedirs(folder.path("state"), exist_ok=True)
        try:
            lock.acquire()
        except filelock.Timeout:
            raise _busy(folder, "") from None
    try:
        yield lambda: None
    finally:
        lock.release()


def is_locked(folder: Folder) -> bool:
    if not isinstance(folder, LocalFolder):
        return _is_live(_holder(folder))
    import filelock

    try:
        with filelock.FileLock(folder.path(LOCK), timeout=0):
            return False
    except OSError as error:
        return isinstance(error, filelock.Timeout)


def _busy(folder: Folder, detail: str) -> MirdaskError:
    return MirdaskError(
        f"Another run is writing to {folder.name}. Wait for it, or choose another OUT.{detail}"
    )


def _holder(folder: Folder) -> dict[str, Any]:
    with suppress(ValueError):
        return dict(json.loads(folder.read_if_present(LOCK) or b"{}"))
    return {}


def _is_live(holder: dict[str, Any]) -> bool:
    import psutil

    if time.time() - holder.get("renewed", 0) > LEASE_SECONDS:
        return False
    if holder["host"] != socket.gethostname():
        return True
    try:
        process = psutil.Process(holder["pid"])
        return abs(process.create_time() - holder["started"]) < 2 and process.status() != "zombie"
    except psutil.NoSuchProcess:
        return False


@contextmanager
def _lease(folder: RemoteFolder) -> Iterator[Callable[[], None]]:
    """Object stores have no locks, so the holder keeps rewriting a file to show that it lives."""
    import psutil

    token, done = uuid4().hex, threading.Event()
    own = {"host": socket.gethostname(), "pid": os.getpid(), "token": token}

    def lease() -> bytes:
        times = {"started": psutil.Process().create_time(), "renewed": time.time()}
        return json.dumps(own | times).encode()

    def check() -> None:
        if _holder(folder).get("token") != token:
            raise _busy(folder, "")

    def renew() -> None:
        while not done.wait(LEASE_SECONDS / 4):
            with suppress(MirdaskError):
                check()
                folder.write(LOCK, lease())

    if not folder.create(LOCK, lease()):
        if _is_live(_holder(folder)):
            raise _busy(folder, f" If that run has died, its lock ends within {LEASE_SECONDS:g} s.")
        folder.write(LOCK, lease())
    check()
    renewer = threading.Thread(target=renew, daemon=True)
    renewer.start()
    try:
        yield check
    finally:
        done.set()
        renewer.join()
        with suppress(MirdaskError):
            check()
            folder.remove(LOCK)
