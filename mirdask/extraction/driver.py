"""One extraction from start to end."""

import time
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from functools import partial

from mirdask.corpus.listing import Listing
from mirdask.corpus.options import SourceOptions
from mirdask.corpus.places import absolute, facts_of
from mirdask.errors import MirdaskError, UsageError
from mirdask.extraction.bulletin import Bulletin
from mirdask.extraction.crew import Crew
from mirdask.extraction.crew import Work as Work
from mirdask.extraction.pump import Observer
from mirdask.store.folder import Folder, open_folder
from mirdask.store.notices import WORKERS, try_to_post
from mirdask.store.reader import Tables
from mirdask.store.schema import FEATURES
from mirdask.store.session import ResumeOptions, open_session
from mirdask.store.shards import Shard, take_share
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
    #: Tracks with a new name or date whose bytes showed them to be stored already.
    recognised: int = 0
    #: `I/N`, if the run did only that share. `listed` then counts the share.
    shard: str | None = None


def extract_collection(
    source: Location,
    out: Location,
    work: Work,
    reading: SourceOptions,
    resume: ResumeOptions,
    observer: Observer,
    shard: Shard | None = None,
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
    known = partial(_stored_labels, folder)
    with (
        closing(
            Listing(source, reading, observer.note, folder.location, known_labels=known)
        ) as listing,
        Bulletin(folder, observer) as bulletin,
        Crew(_posting_jobs(work, folder), listing, bulletin) as crew,
        open_session(
            folder,
            listing,
            work.settings,
            work.limits,
            resume,
            observer.note,
            crew.read_digests,
            take_share(listing, shard) if shard else None,
        ) as session,
    ):
        plan = session.plan
        try:
            if plan.pending:
                tracks, commit = plan.tracks(), session.commit
                crew.run(tracks, plan.pending, commit, clips=resume.clips, ready=session.announce)
        except KeyboardInterrupt:
            without = " without --overwrite" if resume.overwrite and session.begun else ""
            how = f"What was finished is kept. Run the same command{without} to go on."
            raise KeyboardInterrupt(how) from None
        crew.close()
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
            recognised=plan.recognised,
            shard=str(shard) if shard else None,
        )


def _posting_jobs(work: Work, folder: Folder) -> Work:
    return replace(work, dask=replace(work.dask, on_jobs=partial(try_to_post, folder, WORKERS)))


def _stored_labels(folder: Folder) -> set[str]:
    with suppress(MirdaskError):  # no table yet; any other fault is met again when it is opened
        return set(Tables(folder).read(FEATURES, ["label"])["label"].unique().to_pylist())
    return set()
