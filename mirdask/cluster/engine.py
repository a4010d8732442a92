"""Running the partitions of Dask bags, and hearing of each as it ends."""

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

#: Takes one work item and returns the records of its partition.
Task = Callable[[Any], list[Any]]
#: A work item with its records, or with None when its workers died under it.
Finished = tuple[Any, list[Any] | None]

_SILENT_SECONDS, _FETCH_SECONDS = 30, 120
_MOST_LOSSES = 10


def bag_of(task: Task, items: Sequence[Any], *, sealed: bool = False) -> Any:
    """A lazy bag with one partition an item. `from_sequence` would hash them for nothing.

    A scheduler unpickles its graphs. `sealed` calls are bytes to it, so it needs no mirdask. So
    are their results, which Dask would otherwise serialise piece by piece.
    """
    from dask.bag import Bag

    name = f"{task.__name__}-{uuid4().hex}"
    calls = (
        (pickle.dumps, (operator.call, (pickle.loads, pickle.dumps(partial(task, item), 5))))
        if sealed
        else (task, item)
        for item in items
    )
    return Bag({(name, index): call for index, call in enumerate(calls)}, name, len(items))


class Engine(ABC):
    def __init__(self) -> None:
        self.run_id = uuid4().hex
        self._losses: Counter[Hashable] = Counter()

    @abstractmethod
    def slots(self) -> int:
        """How many partitions can run at once just now."""

    @abstractmethod
    def submit(self, task: Task, items: Sequence[Any]) -> None: ...

    @abstractmethod
    def poll(self, seconds: float) -> list[Finished]:
        """What has ended, waiting this long at most. A task's exception is raised here."""

    @abstractmethod
    def close(self) -> None:
        """Abandon whatever still runs."""

    def window(self) -> int:
        """How many partitions to keep submitted: enough that no slot waits for the driver."""
        return 2 * max(self.slots(), 1)

    def allow_retry(self, work: Hashable) -> None:
        """Work runs in sandboxes, so a lost worker is not its fault. But patience has an end."""
        self._losses[work] += 1
        if self._losses[work] >= _MOST_LOSSES:
            raise MirdaskError(
                "Workers keep dying before they finish anything. No stored track is lost. "
                "See the workers' logs, then run the same command again."
            )


class LocalEngine(Engine):
    """Dask's single-machine scheduling, without sockets. The work itself is in sandboxes."""

    def __init__(self, workers: int) -> None:
        super().__init__()
        self._workers = workers
        self._pool = ThreadPoolExecutor(workers)
        self._ended: queue.SimpleQueue[tuple[Any, Any]] = queue.SimpleQueue()

    def slots(self) -> int:
        return self._workers

    def submit(self, task: Task, items: Sequence[Any]) -> None:
        from dask.local import get_sync

        def run(item: Any, graph: Any, keys: Any) -> None:
            try:
                self._ended.put((item, get_sync(graph, keys)[0]))
            except Exception as error:
                self._ended.put((item, error))

        for item in items:
            bag = bag_of(task, [item])
            self._pool.submit(run, item, bag.__dask_graph__(), bag.__dask_keys__())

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
    def __init__(self, client: Any, *, least_window: int = 0) -> None:
        from distributed import as_completed

        super().__init__()
        self.client = client
        self._least_window = least_window
        self._ended = as_completed(loop=client.loop, with_results=True, raise_errors=False)
        self._items: dict[Any, Any] = {}
        self._slots, self._counted = 0, 0.0
        self._silent_since: float | None = None
        self._done_since: dict[Any, float] = {}

    def slots(self) -> int:
        if time.monotonic() - self._counted > 2:
            try:
                self._slots = sum(self.client.nthreads(callback_timeout=20).values())
                self._silent_since = None
            except Exception:  # a new connection fails in a gap that the open ones outlast
                self._silent_since = self._silent_since or time.monotonic()
                if time.monotonic() - self._silent_since > _SILENT_SECONDS:
                    raise _scheduler_lost() from None
                self._check_connection()
            self._counted = time.monotonic()
        return self._slots

    def window(self) -> int:
        return max(super().window(), self._least_window)

    def submit(self, task: Task, items: Sequence[Any]) -> None:
        from distributed import futures_of

        self._check_connection()
        futures = futures_of(
            self.client.persist(bag_of(task, items, sealed=True), optimize_graph=False)
        )
        self._items.update((future, items[future.key[1]]) for future in futures)
        self._ended.update(futures)

    def poll(self, seconds: float) -> list[Finished]:
        from distributed import KilledWorker

        with self._ended.thread_condition:
            self._ended.thread_condition.wait_for(self._ended.has_ready, seconds)
        finished: list[Finished] = []
        for future, result in self._ended.next_batch(block=False):
            if future not in self._items:
                continue
            if isinstance(result, tuple) and not isinstance(result[1], KilledWorker):
                raise result[1]
            finished.append(
                (
                    self._items.pop(future),
                    pickle.loads(result) if isinstance(result, bytes) else None,
                )
            )
            future.release()
        if not finished:
            self._check_connection()
        return finished or self._undelivered()

    def _undelivered(self) -> list[Finished]:
        """`as_completed` forgets a future whose result it could not fetch."""
        now, known = time.monotonic(), self._done_since
        self._done_since = {one: known.get(one, now) for one in self._items if one.done()}
        lost = [one for one, since in self._done_since.items() if now - since > _FETCH_SECONDS]
        for future in lost:
            future.release()
        return [(self._items.pop(future), None) for future in lost]

    def close(self) -> None:
        if self.client.status == "running":
            with suppress(Exception):  # the children end by themselves if this does not reach them
                self.client.cancel(list(self._items))
                self.client.run(sandbox.stop, self.run_id, on_error="ignore", callback_timeout=3)
        self._items.clear()
        sandbox.stop(self.run_id)

    def _check_connection(self) -> None:
        if self.client.status != "running":
            raise _scheduler_lost()


def _scheduler_lost() -> MirdaskError:
    return MirdaskError(
        "The connection to the Dask scheduler was lost. What was finished is kept. "
        "Start the scheduler again or mend the network, then run the same command."
    )
