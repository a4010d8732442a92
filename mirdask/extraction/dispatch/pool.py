"""The work on each track, and the workers that do it."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from itertools import islice

from mirdask.audio.limits import Limits
from mirdask.cluster.connect import open_engine
from mirdask.cluster.engine import Engine
from mirdask.cluster.options import DaskOptions
from mirdask.corpus.listing import Listing
from mirdask.corpus.track import Track
from mirdask.errors import MirdaskError
from mirdask.extraction import PRELOAD
from mirdask.extraction.dispatch.failure_guard import EarlyFailureGuard, agreed_names
from mirdask.extraction.dispatch.loop import DispatchLoop, Results
from mirdask.extraction.dispatch.partitioner import Partitioner
from mirdask.extraction.worker.partition import DIGEST_FILE, PROCESS_FILE, WorkerRequest
from mirdask.extraction.worker.track_spec import TrackSpec
from mirdask.features.family import Family
from mirdask.features.frames import FrameSettings
from mirdask.job.extraction import ExtractionSettings
from mirdask.messages import Observer, plural
from mirdask.store.format.outcomes import Extracted

_TRIED_AT_ONCE = 4


@dataclass(frozen=True)
class Work:
    """The work on each track, and where it runs."""

    settings: ExtractionSettings
    limits: Limits
    dask: DaskOptions
    #: Benchmarks and fault tests put a function of their own here.
    function: str = PROCESS_FILE
    frames: FrameSettings | None = None


class _Unseen:
    """Passes on messages, and not the progress of a short trial."""

    def __init__(self, observer: Observer) -> None:
        self._observer = observer

    def note(self, message: str) -> None:
        self._observer.note(message)

    def progress(self, done: int, total: int) -> None:
        pass


class WorkerPool(ExitStack):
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
        recipe: TrackSpec | None = None,
        clips: bool = False,
        proven: bool = False,
        ready: Callable[[], None] = lambda: None,
    ) -> None:
        """`ready` is called once the workers are reached. `proven` code has worked before."""
        order = self._order(recipe or TrackSpec(self._work.settings), total, self._work.function)
        ready()
        trial = EarlyFailureGuard(commit, self._observer.note, proven=proven)
        self._pump(
            Partitioner(tracks, total), replace(order, clips=clips), trial.take, self._observer
        )
        trial.finish()

    def read_digests(
        self, tracks: Iterator[Track], total: int, commit: Callable[[Results], None]
    ) -> None:
        self._observer.note(f"Reading {plural(total, 'track')} that may only have been moved.")
        order = self._order(None, len(self._listing), DIGEST_FILE)
        self._pump(Partitioner(tracks, total), order, commit, self._observer)

    def named(self, settings: ExtractionSettings) -> ExtractionSettings:
        """The settings with each function's columns, learnt by trying it on the first tracks."""
        for family in settings.unnamed():
            settings = settings.with_names(self._try(settings, family))
        return settings

    def _try(self, settings: ExtractionSettings, family: str) -> dict[str, tuple[str, ...]]:
        recipe = TrackSpec(settings.narrowed([family], settings.segments))
        order = self._order(recipe, len(self._listing), self._work.function)
        found: list[tuple[str, tuple[str, ...]]] = []

        def keep(results: Results) -> None:
            found.extend(
                one.names for _, one in results if isinstance(one, Extracted) and one.names
            )

        # Its failures come again in the run itself, and are told then.
        trial = EarlyFailureGuard(keep, lambda _: None, proven=False)
        tracks = self._listing.where("stamp is not null")
        while not found and (batch := list(islice(tracks, _TRIED_AT_ONCE))):
            self._pump(
                Partitioner(iter(batch), len(batch)), order, trial.take, _Unseen(self._observer)
            )
        trial.finish()
        if not found:
            raise MirdaskError(
                f"{family} could not be tried: no track could be decoded, or it crashed or hung "
                "on each. Try it on one with mirdask.compute_features."
            )
        return agreed_names(found)

    def _order(self, recipe: TrackSpec | None, tasks: int, function: str) -> WorkerRequest:
        work, probes = self._work, tuple(self._listing.sample_locations())
        families = list(recipe.settings.features.values()) if recipe else []
        if self._engine is None:
            needed = sum(family.memory_mb() for family in work.settings.features.values())
            dask = work.dask.within_memory(needed, self._observer.note)
            self._engine = self.enter_context(
                open_engine(dask, tasks, self._observer.note, preload=PRELOAD, probes=probes)
            )
        return WorkerRequest(
            self._engine.run_id,
            recipe.as_json() if recipe else "",
            work.limits.model_dump_json(),
            work.limits.timeout,
            probes=probes,
            work=function,
            fetches=any(type(family).fetch is not Family.fetch for family in families),
            frames=bool(recipe and recipe.frames),
        )

    def _pump(
        self,
        feeder: Partitioner,
        order: WorkerRequest,
        commit: Callable[[Results], None],
        observer: Observer,
    ) -> None:
        assert self._engine
        DispatchLoop(self._engine, feeder, order, commit, observer).run()
