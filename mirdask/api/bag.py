"""A collection as a lazy Dask bag, for pipelines of the user's own."""

import math
from array import array
from contextlib import closing
from typing import Any, Literal, Unpack
from uuid import uuid4

import dask.bag

from mirdask.api.observer import LogObserver
from mirdask.corpus.listing import Listing
from mirdask.corpus.options import Reading, SourceOptions
from mirdask.corpus.track import Track
from mirdask.extraction.partition import Order, extract_file, files_of
from mirdask.job.extraction import NamedSettings, Names
from mirdask.job.file import Job, JobLike, load_job
from mirdask.store.records import Failed
from mirdask.store.schema import rows_of
from mirdask.text import Location


def feature_bag(
    source: Location,
    *,
    features: Names | NamedSettings | None = None,
    segments: Names | NamedSettings | None = None,
    job: Job | JobLike = None,
    label_from: Literal["path", "tag"] = "path",
    partition_size: int = 16,
    **reading: Unpack[Reading],
) -> "dask.bag.Bag":
    """A bag of dicts, one for each row that `extract` would write. The source is listed at once.

    A track that cannot be used gives a dict with just `track_id`, `reason` and `message`.
    """
    chosen = load_job(job).extracting(features, segments)
    settings, limits = chosen.extraction, chosen.limits
    options = SourceOptions.of({"label_from": label_from, **reading})
    with closing(Listing(source, options, LogObserver().note)) as listing:
        tracks, probes = list(listing), tuple(listing.probes())
    order = Order(
        uuid4().hex, settings.as_json(), limits.model_dump_json(), limits.timeout, probes=probes
    )
    bag = dask.bag.from_sequence(tracks, partition_size=partition_size)
    return bag.map_partitions(_records, order, settings.columns(), label_from)


def _records(
    tracks: list[Track], order: Order, columns: list[str], label_from: str
) -> list[dict[str, Any]]:
    records: list[dict[str, Any]] = []
    outcomes = (one for file in files_of(tracks) for one in extract_file(*file, order))
    for track, outcome in zip(tracks, outcomes, strict=True):
        if isinstance(outcome, Failed):
            failure = {"reason": outcome.reason, "message": outcome.message}
            records.append({"track_id": track.track_id, **failure})
            continue
        for row, part in zip(rows_of(track, outcome, label_from), outcome.segments, strict=True):
            values = (None if math.isnan(value) else value for value in array("f", part.values))
            records.append(row | dict(zip(columns, values, strict=True)))
    return records
