"""Engines, which run partitions on Dask and report each partition as soon as it ends.

A *work item* is any object that describes a piece of work. A *task* is the function that does the
work. One call of a task on one work item is one partition of a Dask bag.
"""

import operator
import pickle
import queue
import time
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any
from uuid import uuid4

from mirdask.cluster import sandbox
from mirdask.errors import MirdaskError

#: A function that takes one work item and returns the records of its partition.
Task = Callable[[Any], list[Any]]
#: A work item with its records. The records are None if they were lost, as when a worker dies.
Finished = tuple[Any, list[Any] | None]

#: One partition runs and one waits, so that a slot is not idle while the driver is busy.
PARTITIONS_PER_SLOT = 2

#: The run stops when the same piece of work has been lost this many times.
_MAX_LOSSES = 10
#: The scheduler is asked for its number of threads at most this often.
_RECOUNT_SECONDS = 2
_COUNT_TIMEOUT_SECONDS = 20
#: The scheduler counts as lost when it has not answered for this long.
_MAX_SILENT_SECONDS = 30
#: A finished partition counts as lost when its result has not arrived after this long.
_MAX_FETCH_SECONDS = 120
_STOP_TIMEOUT_SECONDS = 3


class Engine(ABC):
    """A place where partitions run. Get an engine from `open_engine`.

    The caller keeps about `max_in_flight()` partitions submitted, and calls `poll` in a loop to
    collect the partitions that have ended. If a partition was lost, the caller calls `allow_retry`
    and submits it again. `mapping.map_tasks` is a short example of such a loop.

    A subclass defines `slots`, `submit`, `poll` and `close`.
    """

    def __init__(self) -> None:
        #: Tasks pass this id to the sandbox, so that `close` can end this run's child processes
        #: without touching other runs that share the same workers.
        self.run_id = uuid4().hex
        self._losses: Counter[Hashable] = Counter()

    @abstractmethod
    def slots(self) -> int:
        """Return how many partitions can run at once. This changes as workers come and go."""

    @abstractmethod
    def submit(self, task: Task, items: Sequence[Any]) -> None:
        """Schedule `task(item)` for each work item, and return without waiting."""

    @abstractmethod
    def poll(self, seconds: float) -> list[Finished]:
        """Return partitions that have ended, waiting at most `seconds` for the first.

        If a task raised an exception, that exception is raised here.
        """

    @abstractmethod
    def close(self) -> None:
        """Abandon the partitions that have not ended, and stop their child processes."""

    def max_in_flight(self) -> int:
        """Return how many partitions to keep submitted, so that no slot waits for the driver."""
        return PARTITIONS_PER_SLOT * max(self.slots(), 1)

    def allow_retry(self, work: Hashable) -> None:
        """Count one loss of the work with this key, and raise an error if it is lost too often.

        The work runs in a child process, so it is not to blame when its worker dies. The limit
        only keeps a run from going on for ever on a broken cluster.
        """
        self._losses[work] += 1
        if self._losses[work] >= _MAX_LOSSES:
            raise MirdaskError(
                "Workers keep dying before they finish anything. No stored track is lost. "
                "See the workers' logs, then run the same command again."
            )


class LocalEngine(Engine):
    """An engine on a pool of threads in the driver, without sockets or a dashboard.

    Each thread runs a partition with Dask's synchronous scheduler. The threads do not compete for
    Python's interpreter lock, because the computing happens in their child processes.
    """

    def __init__(self, workers: int) -> None:
        super().__init__()
        self._workers = workers
        self._pool = ThreadPoolExecutor(workers)
        self._ended: queue.SimpleQueue[tuple[Any, list[Any] | Exception]] = queue.SimpleQueue()

    def slots(self) -> int:
        return self._workers

    def submit(self, task: Task, items: Sequence[Any]) -> None:
        from dask.local import get_sync

        def run_partition(item: Any, graph: Any, keys: Any) -> None:
            try:
                self._ended.put((item, get_sync(graph, keys)[0]))
            except Exception as error:
                self._ended.put((item, error))

        for item in items:
            bag = _make_bag(task, [(task, item)])
            self._pool.submit(run_partition, item, bag.__dask_graph__(), bag.__dask_keys__())

    def poll(self, seconds: float) -> list[Finished]:
        try:
            item, result = self._ended.get(timeout=seconds)
        except queue.Empty:
            return []
        if isinstance(result, Exception):
            raise result
        return [(item, result)]

    def close(self) -> None:
        sandbox.stop(self.run_id)
        self._pool.shutdown(cancel_futures=True)


class DistributedEngine(Engine):
    """An engine on a dask.distributed cluster, which may be local or remote.

    The engine uses `client` but does not own it, so `close` leaves the cluster running.
    `min_in_flight` is a lower limit for `max_in_flight()`, for a cluster that grows with the
    submitted work.
    """

    def __init__(self, client: Any, *, min_in_flight: int = 0) -> None:
        from distributed import as_completed

        super().__init__()
        self.client = client
        self._min_in_flight = min_in_flight
        self._ended = as_completed(loop=client.loop, with_results=True, raise_errors=False)
        #: The work item of each future that `poll` has not returned yet.
        self._unfinished: dict[Any, Any] = {}
        #: For such futures that Dask calls done, the time at which that was first seen.
        self._done_since: dict[Any, float] = {}
        self._slots = 0
        self._slots_counted_at = 0.0
        self._silent_since: float | None = None

    def slots(self) -> int:
        if time.monotonic() - self._slots_counted_at > _RECOUNT_SECONDS:
            self._count_slots()
            self._slots_counted_at = time.monotonic()
        return self._slots

    def max_in_flight(self) -> int:
        return max(super().max_in_flight(), self._min_in_flight)

    def submit(self, task: Task, items: Sequence[Any]) -> None:
        from distributed import futures_of

        self._check_connection()
        bag = _make_bag(task, [_pickled_call(task, item) for item in items])
        futures = futures_of(self.client.persist(bag, optimize_graph=False))
        for future in futures:
            _bag_name, index = future.key
            self._unfinished[future] = items[index]
        self._ended.update(futures)

    def poll(self, seconds: float) -> list[Finished]:
        with self._ended.thread_condition:
            self._ended.thread_condition.wait_for(self._ended.has_ready, seconds)
        finished: list[Finished] = []
        for future, result in self._ended.next_batch(block=False):
            if future in self._unfinished:
                records = _unpack_result(result)
                finished.append((self._unfinished.pop(future), records))
                future.release()
        if finished:
            return finished
        self._check_connection()
        return self._give_up_on_unfetched()

    def close(self) -> None:
        if self.client.status == "running":
            # If this does not reach a worker, its child processes end by themselves when idle.
            with suppress(Exception):
                self.client.cancel(list(self._unfinished))
                self.client.run(
                    sandbox.stop,
                    self.run_id,
                    on_error="ignore",
                    callback_timeout=_STOP_TIMEOUT_SECONDS,
                )
        self._unfinished.clear()
        sandbox.stop(self.run_id)

    def _count_slots(self) -> None:
        """Ask the scheduler how many threads its workers have. If it is silent, keep the count."""
        try:
            threads_by_worker = self.client.nthreads(callback_timeout=_COUNT_TIMEOUT_SECONDS)
            self._slots = sum(threads_by_worker.values())
            self._silent_since = None
        except Exception:
            # This request may need a new connection, which fails during a short network outage
            # that the open connections survive. So one failure does not end the run.
            self._silent_since = self._silent_since or time.monotonic()
            if time.monotonic() - self._silent_since > _MAX_SILENT_SECONDS:
                raise _scheduler_lost_error() from None
            self._check_connection()

    def _give_up_on_unfetched(self) -> list[Finished]:
        """Return as lost the partitions that ended long ago, but whose results never arrived.

        `as_completed` silently forgets a future whose result it could not fetch. Without this
        check the driver would wait for such a partition for ever.
        """
        now = time.monotonic()
        self._done_since = {
            future: self._done_since.get(future, now)
            for future in self._unfinished
            if future.done()
        }
        lost: list[Finished] = []
        for future, done_since in self._done_since.items():
            if now - done_since > _MAX_FETCH_SECONDS:
                future.release()
                lost.append((self._unfinished.pop(future), None))
        return lost

    def _check_connection(self) -> None:
        if self.client.status != "running":
            raise _scheduler_lost_error()


def _make_bag(task: Task, calls: Sequence[tuple[Any, ...]]) -> Any:
    """Return a lazy Dask bag, named after `task`, with one partition for each call.

    A call is written as in a Dask graph: a tuple of a function and its arguments. The graph is
    built by hand because `dask.bag.from_sequence` would spend time on hashing the work items.
    """
    from dask.bag import Bag

    name = f"{task.__name__}-{uuid4().hex}"
    graph = {(name, index): call for index, call in enumerate(calls)}
    return Bag(graph, name, len(calls))


def _pickled_call(task: Task, item: Any) -> tuple[Any, ...]:
    """Return the Dask call `pickle.dumps(pickle.loads(payload)())`, which runs `task(item)`.

    A scheduler unpickles every graph that it receives. In this form it sees only bytes and
    functions of the standard library, so it does not need mirdask to be installed. The result is
    bytes too, because Dask would otherwise serialise the records piece by piece.
    """
    payload = pickle.dumps(partial(task, item), protocol=5)
    return (pickle.dumps, (operator.call, (pickle.loads, payload)))


def _unpack_result(result: object) -> list[Any] | None:
    """Return the records in a result of `as_completed`, or None if the partition was lost.

    The result is bytes if the task returned, and (type, exception, traceback) if it failed. The
    task's exception is raised here. Any other result means that the future was cancelled.
    """
    from distributed import KilledWorker

    if isinstance(result, bytes):
        records: list[Any] = pickle.loads(result)
        return records
    if isinstance(result, tuple):
        error = result[1]
        if not isinstance(error, KilledWorker):
            raise error
    return None


def _scheduler_lost_error() -> MirdaskError:
    return MirdaskError(
        "The connection to the Dask scheduler was lost. What was finished is kept. "
        "Start the scheduler again or mend the network, then run the same command."
    )
