"""mirdask extract"""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from mirdask.cli import flag_groups, flags
from mirdask.cli.console import Progress, say, show, suggest_command
from mirdask.cli.exits import FAILED

if TYPE_CHECKING:
    from mirdask.extraction.result import ExtractionSummary


def command(
    source: flags.Source,
    out: flags.Out,
    features: flags.Features = None,
    segments: flags.Segments = None,
    frames: flags.Frames = None,
    clips: flags.Clips = False,
    add: Annotated[
        bool, flags.flag("add", "Add these features, segments or frames to OUT.")
    ] = False,
    redo: Annotated[bool, flags.flag("redo", "Compute these again, and keep the rest.")] = False,
    drop: Annotated[bool, flags.flag("drop", "Remove these from OUT.")] = False,
    job: flags.JobName = None,
    strict: flags.Strict = False,
    shard: Annotated[
        flags.Text, flags.flag("shard", "Do only share I of N, counted from 0.", "I/N")
    ] = None,
    *,
    finding: flag_groups.SourceFlags,
    describing: flag_groups.LabelFlags,
    resuming: flag_groups.ResumeFlags,
    dask: flag_groups.DaskFlags,
    limits: flag_groups.LimitFlags,
) -> None:
    """Write a collection's features to Parquet. Run it again to resume."""
    start_a_worker_early()
    from mirdask.job.file import load_job

    summary = extract_and_report(
        source,
        out,
        job=load_job(job).limited(**limits.keywords()),
        features=flags.joined(features),
        segments=flags.joined(segments),
        frames=flags.joined(frames),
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
