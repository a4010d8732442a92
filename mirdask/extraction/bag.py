"""Extraction as a lazy Dask bag of rows, which writes nothing."""

import json
import math
from contextlib import closing
from dataclasses import dataclass
from typing import Any
from uuid import uuid4

import dask.bag

from mirdask.corpus.labels import placeholders
from mirdask.corpus.listing import list_source
from mirdask.corpus.track import Track
from mirdask.extraction.config import RunConfig
from mirdask.extraction.dispatch.pool import WorkerPool, worker_request
from mirdask.extraction.in_process import named_values
from mirdask.extraction.worker.partition import Partition, extract_partition
from mirdask.extraction.worker.request import WorkerRequest
from mirdask.extraction.worker.track_spec import TrackSpec
from mirdask.files.urls import Location
from mirdask.job.extraction import ExtractionSettings
from mirdask.store.format.outcomes import Extracted
from mirdask.store.format.schema import TableSchema, manifest_column_name


def bag_of_rows(source: Location, config: RunConfig, partition_size: int) -> "dask.bag.Bag":
    """List the source now, and return a bag that decodes its tracks when it is computed."""
    options = config.source_options
    with closing(list_source(source, options, config.observer.note)) as listing:
        with WorkerPool(config, listing) as pool:
            settings = pool.find_columns(config.settings)
        taken = TableSchema(settings, []).family_columns
        task = _RowsOfPartition(
            request=worker_request(uuid4().hex, TrackSpec(settings), config, listing),
            settings_json=settings.as_json(),
            manifest_columns=[
                manifest_column_name(name, taken) for name in listing.manifest_columns
            ],
            label_from=listing.label_from,
            keep_unknown=options.keep_unknown,
        )
        tracks = list(listing)
    return dask.bag.from_sequence(tracks, partition_size=partition_size).map_partitions(task)


@dataclass(frozen=True)
class _RowsOfPartition:
    """The function that Dask calls on each partition of tracks, with what it needs to know."""

    request: WorkerRequest
    settings_json: str
    #: The manifest's columns, under the names that a table gives them.
    manifest_columns: list[str]
    label_from: str
    keep_unknown: bool

    def __call__(self, tracks: list[Track]) -> list[dict[str, Any]]:
        """Return the rows of the usable tracks, and one short record for each other track."""
        settings = ExtractionSettings.stored(json.loads(self.settings_json))
        schema = TableSchema(settings, self.manifest_columns)
        results = extract_partition(Partition.of(self.request, tracks, math.inf))
        records: list[dict[str, Any]] = []
        for track, (outcome, _) in zip(tracks, results, strict=True):
            if not isinstance(outcome, Extracted):
                failure = {"reason": outcome.reason, "message": outcome.message}
                records.append({"track_id": track.track_id, **failure})
                continue
            rows = schema.rows(track, outcome, self.label_from)
            for row, values in zip(rows, outcome.segments, strict=True):
                if self._is_placeholder(row["label"]):
                    row["label"] = None
                records.append(row | named_values(settings, values))
        return records

    def _is_placeholder(self, label: str | None) -> bool:
        """Return whether a label is a genre tag such as "Unknown", which a table stores as null."""
        if self.label_from != "tag" or self.keep_unknown or not label:
            return False
        return label in placeholders([label], lambda _: None, tags=True)
