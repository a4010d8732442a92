"""The process in which a sandbox runs its calls. Requests and replies are pickles on stdio."""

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
from typing import Any

IDLE_SECONDS = 60
_GRACE_SECONDS = 10


def keep_freed_memory() -> None:
    """glibc hands each block-sized array back to the kernel, and then pays to fault it in again."""
    with suppress(OSError, AttributeError):
        mallopt, trim_threshold, mmap_threshold = ctypes.CDLL(None).mallopt, -1, -3
        mallopt(mmap_threshold, 16 << 20)
        mallopt(trim_threshold, 64 << 20)


def serve() -> None:
    # Libraries write to the standard streams, so the conversation moves to other descriptors.
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nothing = os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, 0)
    os.dup2(nothing, 1)
    warnings.simplefilter("ignore")
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    keep_freed_memory()
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen() -> None:
        # A thread of its own notices the parent's death even while a decoder hangs.
        try:
            while True:
                requests.put(pickle.load(incoming))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    for module in sys.argv[1:]:
        __import__(module)
    while True:
        try:
            timeout, request = requests.get(timeout=IDLE_SECONDS)
        except queue.Empty:
            os._exit(0)
        pickle.dump(None, outgoing)  # from here on, a death is a call's doing
        outgoing.flush()
        for reply in _replies(request, timeout):
            outgoing.write(reply)
            outgoing.flush()
        faulthandler.cancel_dump_traceback_later()
        request = reply = b""


def _replies(request: bytes, timeout: float) -> Iterator[bytes]:
    """For each call: whether it returned, its result, its seconds, and whether it is the last."""
    first, watched = time.monotonic(), -math.inf
    try:
        function, calls, budget = pickle.loads(request)
        for number, arguments in enumerate(calls, 1):
            if (began := time.monotonic()) - watched > 1:
                # This watchdog needs no interpreter lock, for a hang that holds it with no parent.
                faulthandler.dump_traceback_later(timeout + _GRACE_SECONDS, exit=True)
                watched = began
            result, now = function(*arguments), time.monotonic()
            is_last = number == len(calls) or now - first > budget
            yield pickle.dumps((True, result, now - began, is_last), protocol=5)
            if is_last:
                return
    except Exception as error:
        ours = type(error).__module__ in ("mirdask.errors", "builtins")
        yield pickle.dumps((False, error if ours else RuntimeError(repr(error)), 0, True))


if __name__ == "__main__":
    serve()
