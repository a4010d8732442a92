"""Extracting a collection into tables."""

from typing import Any, Literal

from mirdask.api.observer import LogObserver
from mirdask.cluster.options import DaskOptions
from mirdask.corpus.options import Reading, SourceOptions
from mirdask.extraction.driver import ExtractionSummary, Work, extract_collection
from mirdask.extraction.pump import Observer
from mirdask.job.extraction import NamedSettings, Names
from mirdask.job.file import Job, JobLike, load_job
from mirdask.store.session import ResumeOptions
from mirdask.store.shards import Shard
from mirdask.text import Location


def extract(
    source: Location,
    out: Location,
    *,
    features: Names | NamedSettings | None = None,
    segments: Names | NamedSettings | None = None,
    job: Job | JobLike = None,
    clips: bool = False,
    shard: str | tuple[int, int] | None = None,
    client: Any = None,
    scheduler: str | None = None,
    scheduler_file: str | None = None,
    workers: int | None = None,
    overwrite: bool = False,
    retry_failed: bool = False,
    prune: bool = False,
    force_prune: bool = False,
    label_from: Literal["path", "tag"] = "path",
    root: Location | None = None,
    path_column: str | None = None,
    label_column: str | None = None,
    artist_column: str | None = None,
    encoding: str | None = None,
    path_pattern: str | None = None,
    split_column: str | None = None,
    label_level: int | None = None,
    header_rows: int | None = None,
    ragged: bool | None = None,
    excerpts: bool | None = None,
    require_all: bool = False,
    keep_unknown: bool = False,
    observer: Observer | None = None,
) -> ExtractionSummary:
    """Write the features of a folder, manifest, archive or file to `out`. A rerun resumes.

    `features` and `segments` are names, or {name: settings}, and override `job`. `client` is a
    `distributed.Client` of your own, which is left running. A track that cannot be used becomes a
    row of the failures table. `shard`, as `"I/N"` or `(I, N)` with I from 0, does only that share
    of the tracks; `merge` joins the shares.
    """
    reading = {name: value for name, value in locals().items() if name in Reading.__annotations__}
    chosen = load_job(job).extracting(features, segments)
    dask = DaskOptions(client, scheduler, scheduler_file, workers, chosen.cluster)
    return extract_collection(
        source,
        out,
        Work(chosen.extraction, chosen.limits, dask),
        SourceOptions(label_from, **reading),
        ResumeOptions(clips, overwrite, retry_failed, prune, force_prune),
        observer or LogObserver(),
        None if shard is None else Shard.parse(shard),
    )
