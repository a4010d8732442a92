"""The program that a child process runs. The package's docstring describes its protocol.

Its command-line arguments are the names of modules to import before the first request.
"""

import ctypes
import faulthandler
import math
import os
import pickle
import queue
import resource
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import suppress
from typing import BinaryIO

#: The child ends when it has had no request for this long.
_IDLE_SECONDS = 60
#: The watchdog waits this much longer than the timeout, so that a living parent acts first.
_WATCHDOG_GRACE_SECONDS = 10
#: Restarting the watchdog takes time, so a series of short calls restarts it only this often.
_WATCHDOG_RESTART_SECONDS = 1
#: The parent can surely unpickle exceptions from these modules. Others are sent as text.
_SAFE_EXCEPTION_MODULES = ("mirdask.errors", "builtins")

# The numbers of two parameters of glibc's `mallopt`, from <malloc.h>.
_M_TRIM_THRESHOLD = -1
_M_MMAP_THRESHOLD = -3
_MEBIBYTE = 1 << 20


def serve() -> None:
    """Answer the parent's requests until the parent dies or stays silent for too long."""
    from_parent, to_parent = _take_over_standard_streams()
    warnings.simplefilter("ignore")
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))  # A crash must not leave a core dump.
    keep_freed_memory()
    requests: queue.SimpleQueue[tuple[float, bytes]] = queue.SimpleQueue()
    threading.Thread(target=_read_requests, args=(from_parent, requests), daemon=True).start()
    for module in sys.argv[1:]:
        __import__(module)
    while True:
        try:
            timeout, request = requests.get(timeout=_IDLE_SECONDS)
        except queue.Empty:
            os._exit(0)
        # After this acknowledgement, the parent blames the running call if this process dies.
        pickle.dump(None, to_parent)
        to_parent.flush()
        for reply in _run_calls(request, timeout):
            to_parent.write(reply)
            to_parent.flush()
        faulthandler.cancel_dump_traceback_later()
        request = reply = b""  # Both may be large, so they are freed before the wait.


def keep_freed_memory() -> None:
    """Make glibc keep freed memory for reuse. With another C library this does nothing.

    By default glibc returns each large array to the kernel when it is freed. The next block of
    audio then has to pay for the page faults again.
    """
    with suppress(OSError, AttributeError):
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, 16 * _MEBIBYTE)
        mallopt(_M_TRIM_THRESHOLD, 64 * _MEBIBYTE)


def _take_over_standard_streams() -> tuple[BinaryIO, BinaryIO]:
    """Return private copies of standard input and output, and point the originals at /dev/null.

    Libraries and user code may print, and that text would corrupt the stream of pickles.
    """
    from_parent = os.fdopen(os.dup(0), "rb")
    to_parent = os.fdopen(os.dup(1), "wb")
    null_device = os.open(os.devnull, os.O_RDWR)
    os.dup2(null_device, 0)
    os.dup2(null_device, 1)
    return from_parent, to_parent


def _read_requests(from_parent: BinaryIO, requests: queue.SimpleQueue[tuple[float, bytes]]) -> None:
    """Put each request into the queue, and end the process when the parent's pipe closes.

    This runs in its own thread, so it notices the parent's death even while a decoder hangs.
    """
    try:
        while True:
            requests.put(pickle.load(from_parent))
    finally:
        os._exit(0)


def _run_calls(request: bytes, timeout: float) -> Iterator[bytes]:
    """Make the calls of one request, and yield the pickled reply to each."""
    request_started_at = time.monotonic()
    watchdog_started_at = -math.inf
    try:
        function, calls, budget = pickle.loads(request)
        for number, arguments in enumerate(calls, 1):
            call_started_at = time.monotonic()
            if call_started_at - watchdog_started_at > _WATCHDOG_RESTART_SECONDS:
                # If a call hangs while it holds the interpreter lock, and the parent is dead, then
                # nothing else can end this process. faulthandler's timer does not need that lock.
                faulthandler.dump_traceback_later(timeout + _WATCHDOG_GRACE_SECONDS, exit=True)
                watchdog_started_at = call_started_at
            result = function(*arguments)
            now = time.monotonic()
            is_last = number == len(calls) or now - request_started_at > budget
            yield pickle.dumps((True, result, now - call_started_at, is_last), protocol=5)
            if is_last:
                return
    except Exception as error:
        is_safe = type(error).__module__ in _SAFE_EXCEPTION_MODULES
        yield pickle.dumps((False, error if is_safe else RuntimeError(repr(error)), 0, True))


if __name__ == "__main__":
    serve()
