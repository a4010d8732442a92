"""The worker's side of the sandbox: starting child processes, sending them calls, and reusing them.

The package's docstring describes the protocol. A child process is slow to start, so all threads
of a process share one pool of them. A thread borrows a child for one request and then returns it.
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
from typing import Any, NamedTuple, Self, TypeVar

from mirdask.errors import MirdaskError

Result = TypeVar("Result")

#: There is one child for each core, so these variables limit each child to one BLAS thread.
_THREAD_COUNT_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)

# Each time that a child dies, the call that was running collects blame. At the limit it counts as
# crashed. That takes two crashes, but five kills, because a kill may have nothing to do with the
# call. The kernel may be short of memory, for example.
_BLAME_LIMIT = 10
_BLAME_FOR_A_CRASH = 5
_BLAME_FOR_A_KILL = 2
_KILL_SIGNALS = (signal.SIGKILL, signal.SIGTERM, signal.SIGINT, signal.SIGHUP)

#: The run stops when this many children have failed before they acknowledged a request.
_MAX_FAILED_STARTS = 5
_EXIT_WAIT_SECONDS = 0.2


class CrashedError(MirdaskError):
    """The call ended its child process each time that it was tried."""


class TimedOutError(MirdaskError):
    """The call took too long, and its child process was killed."""


class CancelledError(Exception):
    """The run that made the call has been stopped."""


class _Reply(NamedTuple):
    """A child's reply to one call."""

    returned: bool
    #: The call's result, or its exception if `returned` is false.
    value: Any
    seconds: float
    is_last: bool


class _Child:
    """One child process, and the record of how its latest request went. Create it with `start`."""

    def __init__(self, process: subprocess.Popen[bytes]) -> None:
        self.process = process
        self.has_acknowledged = False
        self.has_timed_out = False
        #: The id of the thread that borrowed this child last.
        self.last_thread = 0
        self._deadline = math.inf

    @classmethod
    def start(cls, preload: Sequence[str] = ()) -> Self:
        """Start a child that finds the same modules as this process, and imports `preload`."""
        environment = os.environ | dict.fromkeys(_THREAD_COUNT_VARIABLES, "1")
        environment["PYTHONPATH"] = os.pathsep.join(os.path.abspath(path) for path in sys.path)
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", "mirdask.cluster.sandbox.child", *preload],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=environment,
            start_new_session=True,  # Ctrl-C is for the driver, which then stops its children.
        )
        return cls(process)

    def exchange(self, request: bytes, timeout: float) -> list[_Reply]:
        """Send a request, and return the replies up to the last one or up to the child's death.

        Each call gets `timeout` seconds, counted from the reply before it.
        """
        assert self.process.stdin and self.process.stdout
        self.has_acknowledged = False
        replies: list[_Reply] = []
        finished = threading.Event()
        try:
            pickle.dump((timeout, request), self.process.stdin, protocol=5)
            self.process.stdin.flush()
            pickle.load(self.process.stdout)
            self.has_acknowledged = True
            self._deadline = time.monotonic() + timeout
            threading.Thread(target=self._kill_at_deadline, args=[finished], daemon=True).start()
            while not _is_complete(replies):
                replies.append(_Reply(*pickle.load(self.process.stdout)))
                self._deadline = time.monotonic() + timeout
        except (OSError, EOFError, pickle.UnpicklingError):
            pass  # The child has died. The caller sees that the last reply is missing.
        finally:
            finished.set()
        return replies

    def close(self) -> int:
        """Kill the process, close its pipes, and return its exit status."""
        self.process.kill()
        for pipe in (self.process.stdin, self.process.stdout):
            assert pipe
            with suppress(OSError):
                pipe.close()
        return self.process.wait()

    def _kill_at_deadline(self, finished: threading.Event) -> None:
        """Kill the process if the deadline passes before `finished` is set."""
        while not finished.wait(self._deadline - time.monotonic()):
            if time.monotonic() >= self._deadline:  # Otherwise a reply has moved the deadline.
                self.has_timed_out = True
                self.process.kill()
                return


class _Attempt(NamedTuple):
    """What came of sending one request to one child."""

    replies: list[_Reply]
    has_acknowledged: bool
    has_timed_out: bool
    #: The exit status of a child that died. A negative status is the number of a signal.
    exit_status: int
    seconds: float


# The pool of this process. The lock guards the three collections below it.
_lock = threading.Lock()
_idle_children: list[_Child] = []
#: The id of the run that each borrowed child works for.
_busy_children: dict[_Child, str] = {}
#: A worker can outlive many runs, so only the latest stopped runs are remembered.
_stopped_runs: deque[str] = deque(maxlen=1000)


def prestart(number: int, preload: Sequence[str]) -> None:
    """Start children until `number` are idle, so that their imports overlap with other work.

    Each new child imports the modules named in `preload`.
    """
    with _lock:
        while len(_idle_children) < number:
            _idle_children.append(_Child.start(preload))


def call(run_id: str, timeout: float, function: Callable[..., Result], *arguments: Any) -> Result:
    """Return `function(*arguments)`, computed in a child process.

    The function must be importable there. Unlike `calls`, this raises a `CrashedError` or a
    `TimedOutError` instead of returning it.
    """
    [(result, _seconds)] = calls(run_id, timeout, function, [arguments])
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
    """Call `function` with each tuple of `arguments` in a child process, in order.

    Return the result of each call with the seconds that it took. A call that takes longer than
    `timeout` seconds has a `TimedOutError` as its result, and a call that keeps ending its process
    has a `CrashedError`. An exception from `function` is raised here. `CancelledError` is raised
    once `stop(run_id)` has been called.

    No further call is started after `budget` seconds, so the list may be shorter than `arguments`.
    The first call is always made.
    """
    results: list[tuple[Any, float]] = []
    started_at = time.monotonic()
    blame = 0  # of the first call that has no result yet
    failed_starts = 0
    while len(results) < len(arguments):
        budget_left = budget - (time.monotonic() - started_at)
        if results and budget_left <= 0 and not blame:
            break
        # A call under suspicion runs alone, so that it cannot be blamed for another call's crash.
        batch = [arguments[len(results)]] if blame else arguments[len(results) :]
        request = pickle.dumps((function, batch, budget_left), protocol=5)
        attempt = _send_request(run_id, request, timeout)

        for reply in attempt.replies:
            if not reply.returned:
                raise reply.value
            results.append((reply.value, reply.seconds))
            blame = 0
        if _is_complete(attempt.replies):
            continue

        # The child has died. What follows depends on why.
        if run_id in _stopped_runs:
            raise CancelledError
        if attempt.has_timed_out:
            results.append((TimedOutError(f"took longer than {timeout:g} s"), timeout))
            blame = 0
        elif attempt.has_acknowledged:
            was_killed = -attempt.exit_status in _KILL_SIGNALS
            blame += _BLAME_FOR_A_KILL if was_killed else _BLAME_FOR_A_CRASH
            if blame >= _BLAME_LIMIT:
                results.append((CrashedError(_describe_exit(attempt.exit_status)), attempt.seconds))
                blame = 0
        elif attempt.exit_status != 0:  # With status 0 it had only ended for being idle.
            failed_starts += 1
            if failed_starts >= _MAX_FAILED_STARTS:
                raise MirdaskError(
                    f"Cannot start a worker process with {sys.executable}: it "
                    f"{_describe_exit(attempt.exit_status)}. "
                    "Check that mirdask is installed whole there."
                )
    return results


def stop(run_id: str) -> None:
    """End a run's calls in this process and refuse its later calls. Also end all idle children."""
    with _lock:
        _stopped_runs.append(run_id)
        busy = [child for child, owner in _busy_children.items() if owner == run_id]
    for child in busy:
        child.process.kill()
    stop_idle()
    for child in busy:
        child.process.wait()  # The thread that borrowed the child closes its pipes.


def stop_idle() -> None:
    """End every child of this process that is not working on a request."""
    with _lock:
        idle = list(_idle_children)
        _idle_children.clear()
    for child in idle:
        child.process.kill()  # All are killed before any is waited for, so they end in parallel.
    for child in idle:
        child.close()


atexit.register(stop_idle)


def _send_request(run_id: str, request: bytes, timeout: float) -> _Attempt:
    """Borrow a child, have it answer one request, and give it back."""
    child = _borrow_child(run_id)
    started_at = time.monotonic()
    replies: list[_Reply] = []
    try:
        replies = child.exchange(request, timeout)
    finally:
        is_healthy = _is_complete(replies) and not child.has_timed_out
        exit_status = _return_child(child, is_healthy=is_healthy)
    seconds = time.monotonic() - started_at
    return _Attempt(replies, child.has_acknowledged, child.has_timed_out, exit_status, seconds)


def _is_complete(replies: list[_Reply]) -> bool:
    return bool(replies) and replies[-1].is_last


def _borrow_child(run_id: str) -> _Child:
    """Take an idle child from the pool, or start a child if none is idle."""
    this_thread = threading.get_ident()
    with _lock:
        if run_id in _stopped_runs:
            raise CancelledError
        # A thread prefers the child that it had before, which may be partway through a compressed
        # archive. The sort moves that child to the end of the list.
        _idle_children.sort(key=lambda idle: idle.last_thread == this_thread)
        child = _idle_children.pop() if _idle_children else _Child.start()
        child.last_thread = this_thread
        _busy_children[child] = run_id
        return child


def _return_child(child: _Child, *, is_healthy: bool) -> int:
    """Put a child back into the pool and return 0, or end it and return its exit status.

    A child is kept only if it is healthy and its run has not been stopped.
    """
    with _lock:
        run_id = _busy_children.pop(child)
        if is_healthy and run_id not in _stopped_runs:
            _idle_children.append(child)
            return 0
    if not is_healthy:
        # Let a dying child end by itself, since a kill from here would hide its exit status.
        with suppress(subprocess.TimeoutExpired):
            child.process.wait(_EXIT_WAIT_SECONDS)
    return child.close()


def _describe_exit(status: int) -> str:
    """Describe an exit status in words that can follow a subject such as "the decoder"."""
    if status == -signal.SIGKILL:
        return "was killed, perhaps for lack of memory"
    if status < 0:
        return f"died of {signal.strsignal(-status)}"
    return f"ended with status {status}"
