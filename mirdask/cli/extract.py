"""mirdask extract"""

from typing import TYPE_CHECKING, Any

import typer

from mirdask.cli import options as o
from mirdask.cli.console import Progress, say, show, suggest_command
from mirdask.cli.exits import FAILED

if TYPE_CHECKING:
    from mirdask.extraction.driver import ExtractionSummary


def command(
    source: o.Source,
    out: o.Out,
    features: o.Features = None,
    segments: o.Segments = None,
    clips: o.Clips = False,
    job: o.JobName = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    scheduler_file: o.SchedulerFile = None,
    overwrite: o.Overwrite = False,
    retry_failed: o.RetryFailed = False,
    prune: o.Prune = False,
    force_prune: o.ForcePrune = False,
    strict: o.Strict = False,
    label_from: o.LabelFrom = o.LabelSource.path,
    root: o.Root = None,
    path_column: o.PathColumn = None,
    label_column: o.LabelColumn = None,
    artist_column: o.ArtistColumn = None,
    encoding: o.Encoding = None,
    max_seconds: o.MaxSeconds = None,
    timeout: o.Timeout = None,
) -> None:
    """Write a collection's features to Parquet. Run it again to resume."""
    start_a_worker_early()
    from mirdask.job.file import load_job

    summary = extract_and_report(
        source,
        out,
        job=load_job(job).limited(max_seconds=max_seconds, timeout=timeout),
        features=o.joined(features),
        segments=o.joined(segments),
        clips=clips,
        workers=workers,
        scheduler=scheduler,
        scheduler_file=scheduler_file,
        overwrite=overwrite,
        retry_failed=retry_failed,
        prune=prune,
        force_prune=force_prune,
        label_from=label_from.value,
        root=root,
        path_column=path_column,
        label_column=label_column,
        artist_column=artist_column,
        encoding=encoding,
        strict=strict,
    )
    if sum(label is not None for label in summary.labels) > 1:
        own_job = job and not features and not segments
        suggest_command("Next", "train", out, *(["--job", job] if job and own_job else []))
    else:
        suggest_command("Next", "query", out, "select track_id, duration_s from features")


def start_a_worker_early() -> None:
    """Its imports then overlap with this process's. If no track needs it, it is just ended."""
    from mirdask.cluster import sandbox
    from mirdask.extraction import PRELOAD

    sandbox.prestart(1, PRELOAD)


def extract_and_report(
    source: str, out: str, *, strict: bool = False, last: bool = True, **options: Any
) -> "ExtractionSummary":
    """Unless it is the `last` step, the summary is a message and leaves stdout to the next."""
    from mirdask.api.collection import extract
    from mirdask.report.status_text import summary_lines

    with Progress() as progress:
        summary = extract(source, out, observer=progress, **options)
    for line in summary_lines(summary):
        show([line]) if last else say(line)
    if summary.failures:
        suggest_command("To see why", "query", out, "select * from failures")
    if not summary.tracks:
        say("Error: no track could be used.")
    if not summary.tracks or (strict and summary.failures):
        raise typer.Exit(FAILED)
    return summary
