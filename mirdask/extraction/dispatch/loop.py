"""The driver's loop: keep a window of partitions submitted, and commit what comes back."""

import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from mirdask.cluster.engine import Engine
from mirdask.corpus.track import Track
from mirdask.extraction.dispatch.partitioner import Partitioner
from mirdask.extraction.worker.partition import (
    Partition,
    WorkerRequest,
    extract_partition,
    files_of,
)
from mirdask.files.urls import is_url
from mirdask.messages import Observer
from mirdask.store.format.outcomes import Extracted, Outcome

Results = Sequence[tuple[Track, Outcome]]

COMMIT_SECONDS = 2.0
_MOST_HELD_BYTES = 64 << 20


class DispatchLoop:
    def __init__(
        self,
        engine: Engine,
        feeder: Partitioner,
        order: WorkerRequest,
        commit: Callable[[Results], None],
        observer: Observer,
    ) -> None:
        self._engine, self._feeder, self._order = engine, feeder, order
        self._commit, self._observer = commit, observer
        self._total, self._done = feeder.remaining, 0
        self._running: dict[int, list[Track]] = {}
        self._held: list[tuple[Track, Outcome]] = []
        self._held_bytes, self._committed_at = 0, 0.0
        self._had_workers = False

    def run(self) -> None:
        """Work until every track has an outcome. However it ends, finished work is committed."""
        self._observer.progress(0, self._total)
        with _deferred_signals() as stopping:
            try:
                while (self._running or self._feeder.remaining) and not stopping.is_set():
                    self._fill_window()
                    for partition, results in self._engine.poll(0.2):
                        self._receive(self._running.pop(id(partition)), results)
                    overdue = time.monotonic() - self._committed_at > COMMIT_SECONDS
                    if self._held and (overdue or self._held_bytes > _MOST_HELD_BYTES):
                        self._fill_window()
                        self._flush()
                    self._observer.progress(self._done, self._total)
            finally:
                self._flush()
        if stopping.is_set():
            raise KeyboardInterrupt

    def _fill_window(self) -> None:
        slots = self._engine.slots()
        if self._had_workers and not slots:
            self._observer.note("The cluster has no workers now. The run goes on when some join.")
        self._had_workers = bool(slots)
        # A scheduler handles about a thousand tasks a second, so large clusters get longer ones.
        # So do remote files: a partition's first download overlaps with nothing.
        seconds = 2.5 if slots > 64 or any(map(is_url, self._order.probes)) else 1.0
        partitions = []
        while self._feeder.remaining and len(self._running) < self._engine.window():
            tracks = self._feeder.take(seconds, max(slots, 1))
            ids = [track.track_id for track in tracks] if self._order.frames else []
            partition = Partition(self._order, files_of(tracks), 1.5 * seconds, ids)
            self._running[id(partition)] = tracks
            partitions.append(partition)
        if partitions:
            self._engine.submit(extract_partition, partitions)

    def _receive(self, tracks: list[Track], results: list[tuple[Outcome, float]] | None) -> None:
        if results is None:
            self._engine.allow_retry(tracks[0].track_id)
            self._feeder.give_back(tracks)
            return
        self._feeder.give_back(tracks[len(results) :])
        self._feeder.learn(tracks[: len(results)], sum(seconds for _, seconds in results))
        self._done += len(results)
        for track, (outcome, _) in zip(tracks, results, strict=False):
            self._held.append((track, outcome))
            if isinstance(outcome, Extracted):
                self._held_bytes += len(outcome.frames or b"") + sum(
                    len(held or b"")
                    for one in outcome.segments
                    for held in (one.values, one.clip, *one.others)
                )

    def _flush(self) -> None:
        held, self._held, self._held_bytes = self._held, [], 0
        self._committed_at = time.monotonic()
        self._commit(held)


@contextmanager
def _deferred_signals() -> Iterator[threading.Event]:
    """A first Ctrl-C or SIGTERM only asks to stop, so that it never lands inside a commit."""
    stopping = threading.Event()

    def handle(*_: object) -> None:
        if stopping.is_set():
            raise KeyboardInterrupt
        stopping.set()

    earlier: dict[signal.Signals, Any] = {}
    if threading.current_thread() is threading.main_thread():
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if callable(signal.getsignal(number)):  # else it is ignored, or meant to kill
                earlier[number] = signal.signal(number, handle)
    try:
        yield stopping
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
