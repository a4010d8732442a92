"""What an OUT holds, as lines for a terminal."""

from collections.abc import Iterator, Mapping
from typing import Any

from mirdask.extraction.result import ExtractionSummary
from mirdask.messages import join_first, plural
from mirdask.report.formats import aligned
from mirdask.report.glance import glance, glance_lines
from mirdask.store.backend.lock import is_locked
from mirdask.store.merge.shard_coverage import ShardCoverage, run_records
from mirdask.store.reader import Tables
from mirdask.text import printable

_MOST_SEGMENTS, _MOST_LABELS = 12, 50


def summary_lines(summary: ExtractionSummary) -> Iterator[str]:
    if summary.processed:
        rest = summary.listed - summary.processed
        skipped = f"; {rest:,} needed nothing" if rest else ""
        yield f"Processed {plural(summary.processed, 'track')} in {summary.seconds:.1f} s{skipped}."
    elif summary.shard and not summary.listed:
        yield f"Nothing to extract: no track falls to shard {summary.shard}."
    else:
        yield f"Nothing to extract: {plural(summary.listed, 'track')} processed before."
    if summary.recognised:
        yield f"Recognised {plural(summary.recognised, 'track')} under a new name or date."
    if summary.relabelled:
        yield f"Updated the label, artist or path of {plural(summary.relabelled, 'track')}."
    if summary.pruned:
        yield f"Pruned {plural(summary.pruned, 'track')}."
    if summary.vanished:
        tracks = plural(summary.vanished, "track")
        yield f"Kept {tracks} gone from the source; --prune removes them."
    rows = f" in {summary.rows:,} rows" if summary.rows != summary.tracks else ""
    held = plural(summary.tracks, "track") + rows
    yield f"The table has {held}, {_length(summary.hours)} of audio."
    if any(summary.labels):
        yield printable(
            f"Labels: {join_first((f'{n:,} {k}' for k, n in _ranked(summary.labels)), 8)}."
        )
    if summary.with_warnings:
        yield f"Warnings: on {plural(summary.with_warnings, 'track')}, in the column `warnings`."
    if summary.failures:
        yield f"Failures: {join_first((f'{n:,} {k}' for k, n in _ranked(summary.failures)), 9)}."


def status_of(tables: Tables) -> dict[str, Any]:
    census, run = tables.census(), tables.run
    return {
        "complete": run.complete,
        "running": not run.complete and is_locked(tables.folder),
        "source": run.source,
        "shard": run.shard,
        "lacking": ShardCoverage(run_records(run)).gaps() if run.merged else [],
        "updated": run.updated,
        "format_version": run.format_version,
        "listed": run.listed,
        "tracks": census.tracks,
        "rows": census.rows,
        "hours": round(census.hours, 4),
        "with_warnings": census.with_warnings,
        "labels": {label: number for label, number in census.labels.most_common() if label},
        "unlabelled": census.labels[None],
        "failures": dict(census.failures.most_common()),
        "glance": glance(tables),
        "settings": run.settings,
    }


def status_lines(status: Mapping[str, Any]) -> Iterator[str]:
    failed = sum(status["failures"].values())
    state = "complete"
    if not status["updated"]:
        state = "unknown: there is no run.json"
    elif not status["complete"]:
        state = "running" if status["running"] else "incomplete; run the same command to go on"
    facts = [
        ("Run", state),
        ("Source", status["source"]),
        *([("Shard", status["shard"])] if status["shard"] else []),
        *(("Lacking", gap) for gap in status["lacking"]),
        ("Updated", status["updated"]),
        ("Format", f"version {status['format_version']}"),
        (
            "Tracks",
            f"{status['tracks']:,} in the table, {failed:,} failed, {status['listed']:,} listed",
        ),
        ("Rows", f"{status['rows']:,}, for {_length(status['hours'])} of audio"),
        ("Warnings", f"on {plural(status['with_warnings'], 'track')}"),
    ]
    yield from aligned(None, facts)
    yield from glance_lines(status["glance"])
    labels = _ranked({**status["labels"], None: status["unlabelled"]})
    if len(labels) > _MOST_LABELS:
        rest = labels[_MOST_LABELS:]
        labels[_MOST_LABELS:] = [(f"({len(rest):,} more)", sum(number for _, number in rest))]
    for header, rows in (
        (["label", "tracks"], labels),
        (["failure", "tracks"], _ranked(status["failures"])),
        (["settings", ""], settings_rows(status["settings"])),
    ):
        if rows:
            yield ""
            yield from aligned(header, rows)


def settings_rows(settings: Mapping[str, Any]) -> list[tuple[str, str]]:
    segments = list(settings["segments"].items())
    tables = [
        ("analysis", settings["analysis"]),
        *((f"features.{name}", table) for name, table in settings["features"].items()),
        *((f"segments.{name}", table) for name, table in segments[:_MOST_SEGMENTS]),
    ]
    rows = [(name, ", ".join(f"{k} {v}" for k, v in table.items())) for name, table in tables]
    more = len(segments) - _MOST_SEGMENTS
    return [*rows, ("segments", f"{more:,} more in run.json")] if more > 0 else rows


def _ranked(counts: Mapping[Any, int]) -> list[tuple[str, int]]:
    named = [("(no label)" if name is None else name, n) for name, n in counts.items() if n]
    return sorted(named, key=lambda pair: (-pair[1], pair[0]))


def _length(hours: float) -> str:
    return f"{hours:,.1f} hours" if hours >= 1 else f"{hours * 60:.1f} minutes"
