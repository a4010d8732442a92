"""Calls in child processes, so that a crash or a hang costs one call and never a Dask worker.

Children are kept and reused. Each has one BLAS thread, and ends with its parent or when idle.
"""

import atexit
import math
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple, TypeVar

from mirdask.errors import MirdaskError

Result = TypeVar("Result")

_ONE_THREAD = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
_OUTSIDE_SIGNALS = (signal.SIGKILL, signal.SIGTERM, signal.SIGINT, signal.SIGHUP)
# A call is blamed after two deaths of its own, or five kills: those may be someone else's doing.
_BLAME_LIMIT, _OWN_BLAME, _OUTSIDE_BLAME = 10, 5, 2


class CrashedError(MirdaskError):
    """The call ended its process, again and again."""


class TimedOutError(MirdaskError):
    """The call took too long, and its process was killed."""


class CancelledError(Exception):
    """The run that made the call has stopped."""


class _Reply(NamedTuple):
    returned: bool
    value: Any
    seconds: float
    is_last: bool


class _Child:
    def __init__(self, preload: Sequence[str] = ()) -> None:
        environment = os.environ | dict.fromkeys(_ONE_THREAD, "1")
        environment["PYTHONPATH"] = os.pathsep.join(os.path.abspath(path) for path in sys.path)
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "mirdask.cluster.sandbox.child", *preload],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=environment,
            start_new_session=True,  # Ctrl-C is for the driver, which then stops its children
        )
        self.began = self.expired = False
        self.thread, self._deadline = 0, math.inf

    def ask(self, request: bytes, timeout: float, replies: list["_Reply"]) -> bool:
        """Collect the replies as they come. False if the process died before the last."""
        assert self.process.stdin and self.process.stdout
        self.began, done = False, threading.Event()
        try:
            pickle.dump((timeout, request), self.process.stdin, protocol=5)
            self.process.stdin.flush()
            pickle.load(self.process.stdout)
            self.began, self._deadline = True, time.monotonic() + timeout
            threading.Thread(target=self._watch, args=[done], daemon=True).start()
            while True:
                replies.append(reply := _Reply(*pickle.load(self.process.stdout)))
                self._deadline = time.monotonic() + timeout
                if reply.is_last:
                    return True
        except (OSError, EOFError, pickle.UnpicklingError):
            return False
        finally:
            done.set()

    def _watch(self, done: threading.Event) -> None:
        while not done.wait(self._deadline - time.monotonic()):
            if time.monotonic() >= self._deadline:
                self.expired = True
                self.process.kill()
                return

    def end(self) -> int:
        self.process.kill()
        for pipe in (self.process.stdin, self.process.stdout):
            with suppress(OSError):
                assert pipe
                pipe.close()
        return self.process.wait()


_lock = threading.Lock()
_idle: list[_Child] = []
_busy: dict[_Child, str] = {}
_stopped_runs: deque[str] = deque(maxlen=1000)


def prestart(number: int, preload: Sequence[str]) -> None:
    """Start children now, so that their imports overlap with the caller's."""
    with _lock:
        _idle.extend(_Child(preload) for _ in range(number - len(_idle)))


def call(run_id: str, timeout: float, function: Callable[..., Result], *arguments: Any) -> Result:
    """`function(*arguments)` in a child. The function must be importable there."""
    ((result, _),) = calls(run_id, timeout, function, [arguments])
    if isinstance(result, CrashedError | TimedOutError):
        raise result
    return result


def calls(
    run_id: str,
    timeout: float,
    function: Callable[..., Result],
    arguments: Sequence[tuple[Any, ...]],
    budget: float = math.inf,
) -> list[tuple[Result | CrashedError | TimedOutError, float]]:
    """What each of the first calls came to, and its seconds. None is begun after `budget` seconds.

    They go to the child together and are answered one by one, so the suspect of a death is known.
    """
    results: list[tuple[Any, float]] = []
    began, blame, false_starts = time.monotonic(), 0, 0
    while len(results) < len(arguments):
        left = budget - (time.monotonic() - began)
        if results and left <= 0 and not blame:
            break
        # A suspect runs alone, so that it cannot be blamed for another's death.
        own = arguments[len(results) : len(results) + 1 if blame else None]
        request, replies = pickle.dumps((function, own, left), protocol=5), list[_Reply]()
        child, is_whole, asked = _borrow(run_id), False, time.monotonic()
        try:
            is_whole = child.ask(request, timeout, replies)
        finally:
            status = _give_back(child, healthy=is_whole and not child.expired)
        if replies and not replies[-1].returned:
            raise replies[-1].value
        results += [(reply.value, reply.seconds) for reply in replies]
        blame = 0 if replies else blame
        if is_whole:
            continue
        if run_id in _stopped_runs:
            raise CancelledError
        if child.expired:
            results.append((TimedOutError(f"took longer than {timeout:g} s"), timeout))
            blame = 0
        elif child.began:
            blame += _OUTSIDE_BLAME if -status in _OUTSIDE_SIGNALS else _OWN_BLAME
            if blame >= _BLAME_LIMIT:
                results.append((CrashedError(_cause_of_death(status)), time.monotonic() - asked))
                blame = 0
        elif (false_starts := false_starts + (status != 0)) >= 5:
            raise MirdaskError(
                f"Cannot start a worker process with {sys.executable}: it "
                f"{_cause_of_death(status)}. Check that mirdask is installed whole there."
            )
    return results


def stop(run_id: str) -> None:
    """End a run's calls in this process, and every idle child."""
    with _lock:
        _stopped_runs.append(run_id)
        busy = [child for child, owner in _busy.items() if owner == run_id]
        idle, _idle[:] = list(_idle), []
    for child in (*busy, *idle):
        child.process.kill()
    for child in busy:
        child.process.wait()
    for child in idle:
        child.end()


atexit.register(stop, "")


def _borrow(run_id: str) -> _Child:
    with _lock:
        if run_id in _stopped_runs:
            raise CancelledError
        # A thread keeps to its child, which may be partway through a compressed archive.
        _idle.sort(key=lambda idle: idle.thread == threading.get_ident())
        child = _idle.pop() if _idle else _Child()
        child.thread = threading.get_ident()
        _busy[child] = run_id
        return child


def _give_back(child: _Child, *, healthy: bool) -> int:
    with _lock:
        if _busy.pop(child) not in _stopped_runs and healthy:
            _idle.append(child)
            return 0
    if not healthy:
        with suppress(subprocess.TimeoutExpired):
            child.process.wait(0.2)  # its own status says more than that of our kill
    return child.end()


def _cause_of_death(status: int) -> str:
    if status == -signal.SIGKILL:
        return "was killed, perhaps for lack of memory"
    return f"died of {signal.strsignal(-status)}" if status < 0 else f"ended with status {status}"
