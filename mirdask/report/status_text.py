"""The result of an extraction and the status of an OUT, as lines for a terminal."""

from collections.abc import Iterator, Mapping
from typing import Any

from mirdask.extraction.result import ExtractionSummary
from mirdask.messages import join_first, plural
from mirdask.report.formats import aligned, fold_counts
from mirdask.report.overview_text import overview_lines
from mirdask.text import printable

_MOST_SEGMENTS = 12
#: What a table records about a user's family that is not a setting of the user's.
_DERIVED_FROM_CODE = ("others", "logged", "telling")
_MOST_LABELS_IN_TABLE = 50
_MOST_LABELS_IN_SENTENCE = 8
_MOST_REASONS_IN_SENTENCE = 9


def result_lines(summary: ExtractionSummary) -> Iterator[str]:
    """Yield the sentences that end an extraction: what the run did, and what the table holds."""
    yield from _work_lines(summary)
    contents = plural(summary.tracks, "track")
    if summary.rows != summary.tracks:
        contents += f" in {summary.rows:,} rows"
    yield f"The table has {contents}, {_audio_length(summary.hours)} of audio."
    if any(summary.labels):
        yield printable(f"Labels: {_joined_counts(summary.labels, _MOST_LABELS_IN_SENTENCE)}.")
    if summary.with_warnings:
        yield f"Warnings: on {plural(summary.with_warnings, 'track')}, in the column `warnings`."
    if summary.failures:
        yield f"Failures: {_joined_counts(summary.failures, _MOST_REASONS_IN_SENTENCE)}."


def _work_lines(result: ExtractionSummary) -> Iterator[str]:
    """Yield a sentence for each kind of change that the run made."""
    if result.processed:
        unchanged = result.listed - result.processed
        skipped = f"; {unchanged:,} needed nothing" if unchanged else ""
        yield f"Processed {plural(result.processed, 'track')} in {result.seconds:.1f} s{skipped}."
    elif result.shard and not result.listed:
        yield f"Nothing to extract: no track falls to shard {result.shard}."
    else:
        yield f"Nothing to extract: {plural(result.listed, 'track')} processed before."
    if result.recognised:
        yield f"Recognised {plural(result.recognised, 'track')} under a new name or date."
    if result.relabelled:
        yield f"Updated the label, artist or path of {plural(result.relabelled, 'track')}."
    if result.pruned:
        yield f"Pruned {plural(result.pruned, 'track')}."
    if result.vanished:
        tracks = plural(result.vanished, "track")
        yield f"Kept {tracks} gone from the source; --prune removes them."


def status_lines(status: Mapping[str, Any]) -> Iterator[str]:
    """Yield the lines about the table, from the dict that `mirdask.status` returns."""
    yield from aligned(None, _run_facts(status))
    yield from overview_lines(status["glance"])
    labels = _by_falling_count({**status["labels"], None: status["unlabelled"]})
    for header, rows in (
        (["label", "tracks"], fold_counts(labels, _MOST_LABELS_IN_TABLE)),
        (["failure", "tracks"], _by_falling_count(status["failures"])),
        (["settings", ""], settings_rows(status["settings"])),
    ):
        if rows:
            yield ""
            yield from aligned(header, rows)


def _run_facts(status: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Return a title and a text for each of the first lines of the status."""
    facts = [("Run", _run_state(status)), ("Source", status["source"])]
    if status["shard"]:
        facts.append(("Shard", status["shard"]))
    for gap in status["lacking"]:
        facts.append(("Lacking", gap))
    failed = sum(status["failures"].values())
    tracks = f"{status['tracks']:,} in the table, {failed:,} failed, {status['listed']:,} listed"
    return [
        *facts,
        ("Updated", status["updated"]),
        ("Format", f"version {status['format_version']}"),
        ("Tracks", tracks),
        ("Rows", f"{status['rows']:,}, for {_audio_length(status['hours'])} of audio"),
        ("Warnings", f"on {plural(status['with_warnings'], 'track')}"),
    ]


def _run_state(status: Mapping[str, Any]) -> str:
    """Return whether the last run is complete, still running or interrupted, in words."""
    if not status["updated"]:
        return "unknown: there is no run.json"
    if status["complete"]:
        return "complete"
    if status["running"]:
        return "running"
    return "incomplete; run the same command to go on"


def settings_rows(settings: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Return the name and the values of each section of the stored extraction settings.

    A sweep can have many segments, so only the first few segments get a row.
    """
    rows = [("analysis", joined_settings(settings["analysis"]))]
    for name, section in settings["features"].items():
        if "digest" in section:  # user code
            section = {key: section[key] for key in section if key not in _DERIVED_FROM_CODE}
        rows.append((f"features.{name}", joined_settings(section)))
    segments = list(settings["segments"].items())
    for name, section in segments[:_MOST_SEGMENTS]:
        rows.append((f"segments.{name}", joined_settings(section)))
    if len(segments) > _MOST_SEGMENTS:
        rows.append(("segments", f"{len(segments) - _MOST_SEGMENTS:,} more in run.json"))
    return rows


def joined_settings(section: Mapping[str, Any]) -> str:
    """Return one section of settings as a text such as "frame 512, hop 256"."""
    return ", ".join(f"{key} {value}" for key, value in section.items())


def _by_falling_count(counts: Mapping[Any, int]) -> list[tuple[str, int]]:
    """Return the names and counts, largest count first and then by name. Zeros are left out."""
    rows = []
    for name, number in counts.items():
        if number:
            rows.append(("(no label)" if name is None else name, number))
    return sorted(rows, key=lambda row: (-row[1], row[0]))


def _joined_counts(counts: Mapping[Any, int], most: int) -> str:
    """Return the `most` largest counts as a text such as "12 rock, 7 pop"."""
    return join_first((f"{number:,} {name}" for name, number in _by_falling_count(counts)), most)


def _audio_length(hours: float) -> str:
    return f"{hours:,.1f} hours" if hours >= 1 else f"{hours * 60:.1f} minutes"
