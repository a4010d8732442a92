"""The configuration of one run."""

from dataclasses import dataclass, field, replace
from typing import Self

from mirdask.audio.limits import Limits
from mirdask.cluster.options import DaskOptions
from mirdask.corpus.options import SourceOptions
from mirdask.corpus.shards import Shard
from mirdask.extraction.plan.alteration import Alteration
from mirdask.extraction.plan.options import ResumeOptions
from mirdask.features.frames import FrameSettings
from mirdask.job.extraction import ExtractionSettings
from mirdask.job.file import Job
from mirdask.messages import LogObserver, Observer


@dataclass(frozen=True)
class RunConfig:
    """Everything that the user asked of one run, apart from where SOURCE and OUT are.

    Each public function that decodes a collection turns its arguments into a RunConfig, and the
    code below it takes nothing else from the user.
    """

    #: The families and segments to compute.
    settings: ExtractionSettings
    #: What one track may cost.
    limits: Limits
    #: Where the work runs.
    dask: DaskOptions
    #: How to read SOURCE.
    source_options: SourceOptions = field(default_factory=SourceOptions)
    #: Receives the run's messages and progress.
    observer: Observer = field(default_factory=LogObserver)
    #: What to do with the tracks that OUT already has.
    resume: ResumeOptions = field(default_factory=ResumeOptions)
    #: The per-frame series to write beside the rows.
    frames: FrameSettings | None = None
    #: The only share of the collection to process.
    shard: Shard | None = None
    #: The change that `--add`, `--redo` or `--drop` asks for.
    alteration: Alteration | None = None
    #: A function, as `module:name`, that workers call instead of `process_file`. Benchmarks use
    #: it to leave out the decoding, and tests to plant faults.
    process_file_override: str | None = None

    @classmethod
    def for_job(
        cls,
        job: Job,
        dask: DaskOptions,
        source_options: SourceOptions | None = None,
        observer: Observer | None = None,
    ) -> Self:
        """Return the configuration of a plain run with the job's settings, limits and cluster.

        The job's frames are left out, because only `extract` has a place to write them.
        """
        return cls(
            settings=job.extraction,
            limits=job.limits,
            dask=replace(dask, batch=job.cluster),
            source_options=source_options or SourceOptions(),
            observer=observer or LogObserver(),
        )
