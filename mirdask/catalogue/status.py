"""The status of a stored table: what it holds, and how its last run ended."""

from typing import Any

from mirdask.catalogue.overview import collection_overview
from mirdask.store.backend.lock import is_locked
from mirdask.store.merge.shard_coverage import ShardCoverage, run_records
from mirdask.store.reader import Tables


def status_of(tables: Tables) -> dict[str, Any]:
    """Return the part of `mirdask.status` that describes the table and its run.

    The keys are public, because `mirdask status --json` prints them. `lacking` names the shards
    that a merged table is missing, and `glance` holds the overview of the collection.
    """
    counts = tables.counts()
    run = tables.run
    return {
        "complete": run.complete,
        "running": not run.complete and is_locked(tables.folder),
        "source": run.source,
        "shard": run.shard,
        "lacking": ShardCoverage.of(run_records(run)).gaps() if run.merged else [],
        "updated": run.updated,
        "format_version": run.format_version,
        "listed": run.listed,
        "tracks": counts.tracks,
        "rows": counts.rows,
        "hours": round(counts.hours, 4),
        "with_warnings": counts.with_warnings,
        "labels": {label: number for label, number in counts.labels.most_common() if label},
        "unlabelled": counts.labels[None],
        "failures": dict(counts.failures.most_common()),
        "glance": collection_overview(tables),
        "settings": run.settings,
    }
