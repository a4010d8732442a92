"""mirdask extract"""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from mirdask.cli import flag_groups as g
from mirdask.cli import flags as o
from mirdask.cli.console import Progress, say, show, suggest_command
from mirdask.cli.exits import FAILED

if TYPE_CHECKING:
    from mirdask.extraction.result import ExtractionSummary


def command(
    source: o.Source,
    out: o.Out,
    features: o.Features = None,
    segments: o.Segments = None,
    frames: o.Frames = None,
    clips: o.Clips = False,
    add: Annotated[bool, o.flag("add", "Add these features, segments or frames to OUT.")] = False,
    redo: Annotated[bool, o.flag("redo", "Compute these again, and keep the rest.")] = False,
    drop: Annotated[bool, o.flag("drop", "Remove these from OUT.")] = False,
    job: o.JobName = None,
    strict: o.Strict = False,
    shard: Annotated[
        o.Text, o.flag("shard", "Do only share I of N, counted from 0.", "I/N")
    ] = None,
    *,
    finding: g.Finding,
    describing: g.Describing,
    resuming: g.Resuming,
    dask: g.Workers,
    limits: g.Limiting,
) -> None:
    """Write a collection's features to Parquet. Run it again to resume."""
    start_a_worker_early()
    from mirdask.job.file import load_job

    summary = extract_and_report(
        source,
        out,
        job=load_job(job).limited(**limits.keywords()),
        features=o.joined(features),
        segments=o.joined(segments),
        frames=o.joined(frames),
        clips=clips,
        add=add,
        redo=redo,
        drop=drop,
        strict=strict,
        shard=shard,
        **finding.keywords(),
        **describing.keywords(),
        **resuming.keywords(),
        **dask.keywords(),
    )
    if shard:
        say("Next, once every shard is done: mirdask merge OUT PART...")
    elif job == "catalogue":
        suggest_command("Next", "status", out)
    elif sum(label is not None for label in summary.labels) > 1:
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
    from mirdask.api.extract import extract
    from mirdask.report.status_text import summary_lines

    with Progress() as progress:
        summary = extract(source, out, observer=progress, **options)
    for line in summary_lines(summary):
        show([line]) if last else say(line)
    if summary.failures:
        suggest_command("To see why", "query", out, "select * from failures")
    # A share may well be empty, or hold only a broken file. The merge judges the whole.
    if useless := not (summary.tracks or summary.shard):
        say("Error: no track could be used.")
    if useless or (strict and summary.failures):
        raise typer.Exit(FAILED)
    return summary
