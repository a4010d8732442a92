"""The driver's loop, which keeps the workers busy and commits what they return."""

import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from mirdask.cluster.engine import Engine
from mirdask.corpus.track import Track
from mirdask.extraction.dispatch.partitioner import Partitioner
from mirdask.extraction.worker.partition import Partition, extract_partition
from mirdask.extraction.worker.request import WorkerRequest
from mirdask.files.urls import is_url
from mirdask.messages import Notify
from mirdask.store.format.outcomes import Extracted

#: Receives a batch of tracks, each with its outcome. The type of outcome depends on the request.
Commit = Callable[[Sequence[tuple[Track, Any]]], None]

#: Results are committed this often, or sooner if they take more memory than this.
COMMIT_SECONDS = 2.0
_MOST_BUFFERED_BYTES = 64 << 20
_POLL_SECONDS = 0.2
#: How long a partition should take, usually and where each one has a higher fixed cost.
_PARTITION_SECONDS, _LONG_PARTITION_SECONDS = 1.0, 2.5
_LARGE_CLUSTER_SLOTS = 64
#: A worker hands back the rest of a partition that takes this many times as long as planned.
_OVERRUN = 1.5


class DispatchLoop:
    """Sends partitions to the workers until every track has an outcome.

    Only a few partitions per worker are in flight at a time, so the scheduler's work does not grow
    with the collection. Results are buffered, and passed to `commit` every few seconds. Tracks
    that a worker did not get to, or that were on a lost worker, are sent out again.
    """

    def __init__(
        self,
        engine: Engine,
        partitioner: Partitioner,
        request: WorkerRequest,
        commit: Commit,
        notify: Notify,
        on_progress: Callable[[int, int], None] | None,
    ) -> None:
        self._engine = engine
        self._partitioner = partitioner
        self._request = request
        self._commit = commit
        self._notify = notify
        self._on_progress = on_progress
        self._total = partitioner.remaining
        self._done = 0
        #: The tracks of each submitted partition, by the partition's `id()`.
        self._running: dict[int, list[Track]] = {}
        self._buffer: list[tuple[Track, Any]] = []
        self._buffered_bytes = 0
        self._committed_at = 0.0
        self._had_workers = False

    def run(self) -> None:
        """Work until every track has an outcome. However this ends, finished work is committed."""
        self._report_progress()
        with _deferred_signals() as stopping:
            try:
                while (self._running or self._partitioner.remaining) and not stopping.is_set():
                    self._submit_more()
                    for partition, timed_outcomes in self._engine.poll(_POLL_SECONDS):
                        self._receive(self._running.pop(id(partition)), timed_outcomes)
                    if self._is_commit_due():
                        self._submit_more()  # so that the workers stay busy during the commit
                        self._flush()
                    self._report_progress()
            finally:
                self._flush()
        if stopping.is_set():
            raise KeyboardInterrupt

    def _submit_more(self) -> None:
        """Submit partitions until the engine has as many as it wants, or no tracks remain."""
        slots = self._engine.slots()
        if self._had_workers and not slots:
            self._notify("The cluster has no workers now. The run goes on when some join.")
        self._had_workers = bool(slots)
        # A scheduler handles about a thousand tasks a second, so large clusters get longer tasks.
        # So do remote files, because a partition's first download overlaps with nothing.
        seconds = _PARTITION_SECONDS
        if slots > _LARGE_CLUSTER_SLOTS or any(map(is_url, self._request.sample_locations)):
            seconds = _LONG_PARTITION_SECONDS
        partitions = []
        while self._partitioner.remaining and len(self._running) < self._engine.max_in_flight():
            tracks = self._partitioner.take(seconds, max(slots, 1))
            partition = Partition.of(self._request, tracks, _OVERRUN * seconds)
            self._running[id(partition)] = tracks
            partitions.append(partition)
        if partitions:
            self._engine.submit(extract_partition, partitions)

    def _receive(self, tracks: list[Track], timed_outcomes: list[tuple[Any, float]] | None) -> None:
        """Buffer one partition's results. `timed_outcomes` is None if its worker was lost."""
        if timed_outcomes is None:
            self._engine.allow_retry(tracks[0].track_id)
            self._partitioner.give_back(tracks)
            return
        finished = tracks[: len(timed_outcomes)]
        self._partitioner.give_back(tracks[len(timed_outcomes) :])
        self._partitioner.record_cost(finished, sum(seconds for _, seconds in timed_outcomes))
        self._done += len(finished)
        for track, (outcome, _) in zip(finished, timed_outcomes, strict=True):
            self._buffer.append((track, outcome))
            if isinstance(outcome, Extracted):
                self._buffered_bytes += _size_of(outcome)

    def _is_commit_due(self) -> bool:
        """Return whether buffered results have waited long enough, or take too much memory."""
        if not self._buffer:
            return False
        is_overdue = time.monotonic() - self._committed_at > COMMIT_SECONDS
        return is_overdue or self._buffered_bytes > _MOST_BUFFERED_BYTES

    def _flush(self) -> None:
        """Commit the buffer. It is emptied first, so that a failed commit is not repeated."""
        results = self._buffer
        self._buffer = []
        self._buffered_bytes = 0
        self._committed_at = time.monotonic()
        self._commit(results)

    def _report_progress(self) -> None:
        if self._on_progress:
            self._on_progress(self._done, self._total)


def _size_of(outcome: Extracted) -> int:
    """Return roughly how many bytes an outcome's values, clips and frames take."""
    size = len(outcome.frames or b"")
    for row in outcome.segments:
        for value in (row.values, row.clip, *row.others):
            size += len(value or b"")
    return size


@contextmanager
def _deferred_signals() -> Iterator[threading.Event]:
    """Make a first Ctrl-C, SIGTERM or SIGHUP set an event, so that it never interrupts a commit.

    A second signal raises KeyboardInterrupt at once.
    """
    stopping = threading.Event()

    def handle(*_: object) -> None:
        if stopping.is_set():
            raise KeyboardInterrupt
        stopping.set()

    earlier_handlers: dict[signal.Signals, Any] = {}
    if threading.current_thread() is threading.main_thread():
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if callable(signal.getsignal(number)):  # else it is ignored, or meant to kill
                earlier_handlers[number] = signal.signal(number, handle)
    try:
        yield stopping
    finally:
        for number, handler in earlier_handlers.items():
            signal.signal(number, handler)
