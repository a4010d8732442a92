"""One extraction from start to end."""

import time
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass

from mirdask.audio.limits import Limits
from mirdask.cluster.connect import open_engine
from mirdask.cluster.options import DaskOptions
from mirdask.corpus.listing import Listing
from mirdask.corpus.manifest import SourceOptions
from mirdask.corpus.places import absolute, facts_of
from mirdask.corpus.track import Track
from mirdask.errors import UsageError
from mirdask.extraction import PRELOAD
from mirdask.extraction.feeder import Feeder
from mirdask.extraction.partition import PROCESS_FILE, Order
from mirdask.extraction.pump import Observer, Pump, Results
from mirdask.job.extraction import ExtractionSettings
from mirdask.store.folder import open_folder
from mirdask.store.reader import Tables
from mirdask.store.session import ResumeOptions, open_session
from mirdask.summary.baselines import Full
from mirdask.text import Location


@dataclass(frozen=True)
class ExtractionSummary:
    """What one run did, and what OUT holds after it."""

    out: str
    #: Tracks that the source has now, and how many of those this run worked on.
    listed: int
    processed: int
    #: Tracks and rows in the features table.
    tracks: int
    rows: int
    hours: float
    with_warnings: int
    labels: dict[str | None, int]
    #: Tracks in the failures table, by reason.
    failures: dict[str, int]
    relabelled: int
    #: Stored tracks that the source no longer has: those kept, and those removed.
    vanished: int
    pruned: int
    seconds: float
    #: Stored tracks that were not found, and are kept since they may only be out of reach.
    out_of_reach: int = 0


@dataclass(frozen=True)
class Work:
    """The work on each track, and where it runs."""

    settings: ExtractionSettings
    limits: Limits
    dask: DaskOptions
    #: Benchmarks and fault tests put a function of their own here.
    function: str = PROCESS_FILE

    def run(
        self,
        listing: Listing,
        tracks: Iterator[Track],
        total: int,
        commit: Callable[[Results], None],
        observer: Observer,
        *,
        clips: bool = False,
        ready: Callable[[], None] = lambda: None,
    ) -> None:
        """`ready` is called once the workers have been reached and checked."""
        probes = tuple(listing.probes())
        with open_engine(self.dask, total, observer.note, preload=PRELOAD, probes=probes) as engine:
            order = Order(
                engine.run_id,
                self.settings.as_json(),
                self.limits.model_dump_json(),
                self.limits.timeout,
                clips,
                probes,
                work=self.function,
            )
            ready()
            Pump(engine, Feeder(tracks, total), order, commit, observer).run()


def extract_collection(
    source: Location,
    out: Location,
    work: Work,
    reading: SourceOptions,
    resume: ResumeOptions,
    observer: Observer,
) -> ExtractionSummary:
    began, folder = time.monotonic(), open_folder(out)
    if absolute(source) == folder.location:
        raise UsageError("SOURCE and OUT are the same. Give OUT a folder of its own.")
    if facts_of(folder.location):
        raise UsageError(
            f"{folder.name} is a file. OUT must be a folder, new or from an earlier run."
        )
    if resume.clips and all(isinstance(one, Full) for one in work.settings.segments.values()):
        raise UsageError("--clips writes summaries, and none is chosen. Add --segments lexrank.")
    with (
        closing(Listing(source, reading, observer.note, exclude=folder.location)) as listing,
        open_session(folder, listing, work.settings, work.limits, resume, observer.note) as session,
    ):
        plan = session.plan
        try:
            if plan.pending:
                tracks, commit = plan.tracks(), session.commit
                work.run(
                    listing,
                    tracks,
                    plan.pending,
                    commit,
                    observer,
                    clips=resume.clips,
                    ready=session.announce,
                )
        except KeyboardInterrupt:
            without = " without --overwrite" if resume.overwrite and session.begun else ""
            how = f"What was finished is kept. Run the same command{without} to go on."
            raise KeyboardInterrupt(how) from None
        session.finish()
        census = Tables(folder).census()
        return ExtractionSummary(
            out=folder.name,
            listed=len(listing),
            processed=plan.pending,
            tracks=census.tracks,
            rows=census.rows,
            hours=census.hours,
            with_warnings=census.with_warnings,
            labels=dict(census.labels),
            failures=dict(census.failures),
            relabelled=session.relabelled,
            vanished=plan.vanished - session.pruned,
            pruned=session.pruned,
            seconds=time.monotonic() - began,
            out_of_reach=plan.out_of_reach.total(),
        )
