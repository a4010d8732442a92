"""`feature_bag`: a collection as a lazy Dask bag, for pipelines of the user's own."""

from dataclasses import replace
from typing import Literal, Unpack

import dask.bag

from mirdask.cluster.options import DaskOptions
from mirdask.corpus.options import SourceKeywords, SourceOptions
from mirdask.extraction.bag import bag_of_rows
from mirdask.extraction.config import RunConfig
from mirdask.files.urls import Location
from mirdask.job.file import Job, JobLike, load_job
from mirdask.job.sections import NamedSettings, Names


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
    """Return the rows that `extract` would write, as a lazy Dask bag.

    The source is listed at once, and decoded when the bag is computed. One thing differs from a
    table: with `label_from="tag"`, spellings such as "Rock" and "rock" are not unified, because no
    partition sees all the tags.

    Parameters
    ----------
    source : path or URL
        A folder, manifest, archive or audio file.
    features, segments, job, label_from : optional
        As for `extract`.
    partition_size : int, default 16
        The number of tracks in each partition.
    **reading
        The options of `extract` on reading a source, such as `root`.

    Returns
    -------
    dask.bag.Bag
        One dict for each row. An unusable track gives a dict with only `track_id`, `reason` and
        `message`.

    Raises
    ------
    UsageError
        An argument, the job or the manifest is wrong.

    Examples
    --------
    >>> mirdask.feature_bag("music/rock", features="mfcc").count().compute(scheduler="threads")
    6
    """
    chosen = load_job(job).with_extraction(features, segments)
    options = SourceOptions.of({"label_from": label_from, **reading})
    # These threads only try the user's functions. The caller chooses where the bag is computed.
    config = RunConfig.for_job(chosen, DaskOptions(scheduler="threads"), options)
    config = replace(config, settings=config.settings.loaded())
    return bag_of_rows(source, config, partition_size)
