"""The workers of one run, and the three things that a run asks of them."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from itertools import islice
from typing import Any

from mirdask.cluster.connect import open_engine
from mirdask.cluster.engine import Engine
from mirdask.corpus.listing import Listing
from mirdask.corpus.track import Track
from mirdask.errors import MirdaskError
from mirdask.extraction import PRELOAD
from mirdask.extraction.config import RunConfig
from mirdask.extraction.dispatch.failure_guard import EarlyFailureGuard
from mirdask.extraction.dispatch.loop import Commit, DispatchLoop
from mirdask.extraction.dispatch.partitioner import Partitioner
from mirdask.extraction.worker.request import ColumnsFound, WorkerRequest
from mirdask.extraction.worker.track_spec import TrackSpec
from mirdask.features.family import Family
from mirdask.features.user_family import changed_names
from mirdask.job.extraction import ExtractionSettings
from mirdask.messages import plural

#: How many tracks a user's function is tried on at a time, to find its columns.
_TRIAL_TRACKS = 4


class WorkerPool(ExitStack):
    """The workers of one run, on whichever scheduler the configuration names.

    The workers start when they are first needed, so a run with nothing to do starts none. They
    serve until the pool is closed. Use the pool as a context manager.
    """

    def __init__(self, config: RunConfig, listing: Listing) -> None:
        super().__init__()
        self._config = config
        self._listing = listing
        self._notify = config.observer.note
        self._engine: Engine | None = None

    def process(
        self,
        tracks: Iterator[Track],
        total: int,
        spec: TrackSpec,
        commit: Commit,
        *,
        has_succeeded: bool = False,
        on_ready: Callable[[], None] | None = None,
    ) -> None:
        """Process `tracks` on the workers, and pass each batch of results to `commit`.

        `total` is the number of tracks, and `spec` says what to compute for each. `has_succeeded`
        says that the user's code has worked in an earlier run, so that its failures do not stop
        this run. `on_ready` is called once the workers are reached, before the first track.
        """
        request = self._start(spec, total)
        if on_ready:
            on_ready()
        guard = EarlyFailureGuard(commit, self._notify, has_succeeded=has_succeeded)
        self._dispatch(tracks, total, request, guard.commit)
        guard.finish()

    def read_digests(self, tracks: Iterator[Track], total: int, commit: Commit) -> None:
        """Read the tracks' files without decoding them, and pass their digests to `commit`."""
        self._notify(f"Reading {plural(total, 'track')} that may only have been moved.")
        self._dispatch(tracks, total, self._start(None, len(self._listing)), commit)

    def find_columns(self, settings: ExtractionSettings) -> ExtractionSettings:
        """Return the settings with the columns of each of the user's plain functions filled in.

        A plain function does not declare its columns, so it is tried on the first tracks.
        """
        for family in settings.families_without_columns():
            settings = settings.with_columns({family: self._columns_of(family, settings)})
        return settings

    def _columns_of(self, family: str, settings: ExtractionSettings) -> tuple[str, ...]:
        """Try one function on a few tracks at a time, until some track reveals its columns."""
        spec = TrackSpec(settings.restricted_to([family], settings.segments))
        request = self._start(spec, len(self._listing))
        answers: list[tuple[str, ...]] = []

        def collect(results: Sequence[tuple[Track, Any]]) -> None:
            for _, outcome in results:
                if isinstance(outcome, ColumnsFound):
                    answers.append(outcome.names)

        # Failures stay unreported here, because they come again in the run itself.
        guard = EarlyFailureGuard(collect, lambda _: None, has_succeeded=False)
        tracks = self._listing.where("stamp is not null")
        while not answers and (batch := list(islice(tracks, _TRIAL_TRACKS))):
            self._dispatch(iter(batch), len(batch), request, guard.commit, show_progress=False)
        guard.finish()
        if not answers:
            raise MirdaskError(
                f"{family} could not be tried: no track could be decoded, or it crashed or hung "
                "on each. Try it on one with mirdask.compute_features."
            )
        for names in answers[1:]:
            if set(names) != set(answers[0]):
                raise MirdaskError(f"{changed_names(family, answers[0], names)}.")
        return answers[0]

    def _start(self, spec: TrackSpec | None, tracks: int) -> WorkerRequest:
        """Start enough workers for so many tracks, if none run yet, and return their request."""
        if self._engine is None:
            families = self._config.settings.features.values()
            megabytes = sum(family.memory_mb() for family in families)
            dask = self._config.dask.within_memory(megabytes, self._notify)
            samples = tuple(self._listing.sample_locations())
            self._engine = self.enter_context(
                open_engine(dask, tracks, self._notify, preload=PRELOAD, sample_locations=samples)
            )
        return worker_request(self._engine.run_id, spec, self._config, self._listing)

    def _dispatch(
        self,
        tracks: Iterator[Track],
        total: int,
        request: WorkerRequest,
        commit: Commit,
        *,
        show_progress: bool = True,
    ) -> None:
        """Send `request` for each of the tracks, and return when all have an outcome."""
        assert self._engine
        on_progress = self._config.observer.progress if show_progress else None
        partitioner = Partitioner(tracks, total)
        DispatchLoop(self._engine, partitioner, request, commit, self._notify, on_progress).run()


def worker_request(
    run_id: str, spec: TrackSpec | None, config: RunConfig, listing: Listing
) -> WorkerRequest:
    """Build the request that goes to the workers. Without a `spec` it asks only for digests."""
    request = WorkerRequest(
        run_id=run_id,
        spec_json=None,
        limits_json=config.limits.model_dump_json(),
        timeout=config.limits.timeout,
        sample_locations=tuple(listing.sample_locations()),
    )
    if spec is None:
        return request
    families = spec.settings.features.values()
    return replace(
        request,
        spec_json=spec.as_json(),
        needs_fetch=any(type(family).fetch is not Family.fetch for family in families),
        needs_track_ids=spec.frames is not None,
        process_file_override=config.process_file_override,
    )
