"""A collection as a lazy Dask bag, for pipelines of the user's own."""

import json
import math
from contextlib import closing
from typing import Any, Literal, Unpack
from uuid import uuid4

import dask.bag

from mirdask.cluster.options import DaskOptions
from mirdask.corpus.listing import list_source
from mirdask.corpus.options import SourceKeywords, SourceOptions
from mirdask.corpus.track import Track
from mirdask.extraction.dispatch.pool import Work, WorkerPool
from mirdask.extraction.in_process import named_values
from mirdask.extraction.worker.partition import (
    Partition,
    WorkerRequest,
    extract_partition,
    files_of,
)
from mirdask.extraction.worker.track_spec import TrackSpec
from mirdask.files.urls import Location
from mirdask.job.extraction import ExtractionSettings, NamedSettings, Names
from mirdask.job.file import Job, JobLike, load_job
from mirdask.messages import LogObserver
from mirdask.store.format.outcomes import Failed
from mirdask.store.format.schema import TableSchema


def feature_bag(
    source: Location,
    *,
    features: Names | NamedSettings | None = None,
    segments: Names | NamedSettings | None = None,
    job: Job | JobLike = None,
    label_from: Literal["path", "tag"] = "path",
    partition_size: int = 16,
    **reading: Unpack[SourceKeywords],
) -> "dask.bag.Bag":
    """The rows that `extract` would write, as a lazy Dask bag. The source is listed at once.

    Parameters
    ----------
    source : path or URL
        A folder, manifest, archive or audio file.
    features, segments, job, label_from : optional
        As for `extract`.
    partition_size : int, default 16
        Tracks in each partition.
    **reading
        The options of `extract` on reading a source, such as `root`.

    Returns
    -------
    dask.bag.Bag
        Of dicts. That of an unusable track has just `track_id`, `reason` and `message`.

    Raises
    ------
    UsageError
        An argument, the job or the manifest is wrong.

    Examples
    --------
    >>> mirdask.feature_bag("music/rock", features="mfcc").count().compute(scheduler="threads")
    6
    """
    chosen = load_job(job).extracting(features, segments)
    work = Work(chosen.extraction.loaded(), chosen.limits, DaskOptions(scheduler="threads"))
    limits = work.limits
    options = SourceOptions.of({"label_from": label_from, **reading})
    with closing(list_source(source, options, LogObserver().note)) as listing:
        tracks, probes = list(listing), tuple(listing.sample_locations())
        with WorkerPool(work, listing, LogObserver()) as crew:
            settings = crew.named(work.settings)
    order = WorkerRequest(
        uuid4().hex,
        TrackSpec(settings).as_json(),
        limits.model_dump_json(),
        limits.timeout,
        probes=probes,
    )
    bag = dask.bag.from_sequence(tracks, partition_size=partition_size)
    return bag.map_partitions(_records, order, settings.as_json(), label_from)


def _records(
    tracks: list[Track], order: WorkerRequest, settings_json: str, label_from: str
) -> list[dict[str, Any]]:
    records: list[dict[str, Any]] = []
    settings = ExtractionSettings.stored(json.loads(settings_json))
    outcomes = extract_partition(Partition(order, files_of(tracks), math.inf))
    for track, (outcome, _) in zip(tracks, outcomes, strict=True):
        if isinstance(outcome, Failed):
            failure = {"reason": outcome.reason, "message": outcome.message}
            records.append({"track_id": track.track_id, **failure})
            continue
        for row, part in zip(
            TableSchema(settings, []).rows(track, outcome, label_from),
            outcome.segments,
            strict=True,
        ):
            records.append(row | named_values(settings, part))
    return records
