"""The work on each track, and the workers that do it."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass

from mirdask.audio.limits import Limits
from mirdask.cluster.connect import open_engine
from mirdask.cluster.engine import Engine
from mirdask.cluster.options import DaskOptions
from mirdask.corpus.listing import Listing
from mirdask.corpus.track import Track
from mirdask.extraction import PRELOAD
from mirdask.extraction.feeder import Feeder
from mirdask.extraction.partition import DIGEST_FILE, PROCESS_FILE, Order
from mirdask.extraction.pump import Observer, Pump, Results
from mirdask.job.extraction import ExtractionSettings
from mirdask.text import count


@dataclass(frozen=True)
class Work:
    """The work on each track, and where it runs."""

    settings: ExtractionSettings
    limits: Limits
    dask: DaskOptions
    #: Benchmarks and fault tests put a function of their own here.
    function: str = PROCESS_FILE


class Crew(ExitStack):
    """Its workers are started when they are first needed, and serve until it is closed."""

    def __init__(self, work: Work, listing: Listing, observer: Observer) -> None:
        super().__init__()
        self._work, self._listing, self._observer = work, listing, observer
        self._engine: Engine | None = None

    def run(
        self,
        tracks: Iterator[Track],
        total: int,
        commit: Callable[[Results], None],
        *,
        clips: bool = False,
        ready: Callable[[], None] = lambda: None,
    ) -> None:
        """`ready` is called once the workers have been reached and checked."""
        order = self._order(total, self._work.function, clips)
        ready()
        self._pump(Feeder(tracks, total), order, commit)

    def read_digests(
        self, tracks: Iterator[Track], total: int, commit: Callable[[Results], None]
    ) -> None:
        self._observer.note(f"Reading {count(total, 'track')} that may only have been moved.")
        self._pump(Feeder(tracks, total), self._order(len(self._listing), DIGEST_FILE), commit)

    def _order(self, tasks: int, function: str, clips: bool = False) -> Order:
        work, probes = self._work, tuple(self._listing.probes())
        self._engine = self._engine or self.enter_context(
            open_engine(work.dask, tasks, self._observer.note, preload=PRELOAD, probes=probes)
        )
        settings, limits = work.settings.as_json(), work.limits.model_dump_json()
        return Order(
            self._engine.run_id, settings, limits, work.limits.timeout, clips, probes, work=function
        )

    def _pump(self, feeder: Feeder, order: Order, commit: Callable[[Results], None]) -> None:
        assert self._engine
        Pump(self._engine, feeder, order, commit, self._observer).run()
