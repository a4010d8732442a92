"""`mirdask extract`: write a collection's features to Parquet tables.

`run` and `demo` share `extract_and_report`, and `predict` shares `prestart_child_process`.
"""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from mirdask.cli import flag_groups, flags
from mirdask.cli.console import Progress, print_message, print_result, suggest_command
from mirdask.cli.exits import EXIT_FAILED

if TYPE_CHECKING:
    from mirdask.extraction.result import ExtractionSummary

EXAMPLES = """
# Extract the default families from a folder.
mirdask extract music out

# Add one more family to that table.
mirdask extract music out --add --features tempo

# Analyse the middle of each track that a manifest lists.
mirdask extract tracks.csv middles --root music --segments middle
"""


def command(
    source: flags.Source,
    out: flags.NewOut,
    features: flags.Features = None,
    segments: flags.Segments = None,
    frames: flags.Frames = None,
    clips: flags.Clips = False,
    add: Annotated[
        bool,
        flags.switch(
            "--add",
            "Add the given --features, --segments or --frames to the table in OUT, and keep what "
            "it already has.",
        ),
    ] = False,
    redo: Annotated[
        bool,
        flags.switch(
            "--redo",
            "Compute the given --features, --segments or --frames again, and keep the rest of the "
            "table.",
        ),
    ] = False,
    drop: Annotated[
        bool,
        flags.switch("--drop", "Remove the given --features, --segments or --frames from OUT."),
    ] = False,
    job: Annotated[
        str | None,
        flags.option(
            "--job",
            "JOB",
            "Read the settings from this TOML file, or from a job that comes with mirdask, such as "
            "genre or catalogue. Other flags override the job.",
        ),
    ] = None,
    strict: flags.Strict = False,
    shard: Annotated[
        str | None,
        flags.option(
            "--shard",
            "I/N",
            "Divide the tracks into N shards, and process only shard I, counted from 0. Give each "
            "shard its own OUT, and join them with `mirdask merge`.",
        ),
    ] = None,
    *,
    source_flags: flag_groups.SourceFlags,
    label_flags: flag_groups.LabelFlags,
    resume_flags: flag_groups.ResumeFlags,
    dask_flags: flag_groups.DaskFlags,
    limit_flags: flag_groups.LimitFlags,
) -> None:
    """Write the audio features of a collection to Parquet tables.

    OUT/features gets one row for each track and segment. A track that cannot be used gets a row in
    OUT/failures, and the run goes on. Run the same command again to resume a stopped run, or to
    process the files that are new or have changed.
    """
    prestart_child_process()
    from mirdask.job.file import load_job

    result = extract_and_report(
        source,
        out,
        job=load_job(job).with_limits(**limit_flags.keywords()),
        features=flags.comma_joined(features),
        segments=flags.comma_joined(segments),
        frames=flags.comma_joined(frames),
        clips=clips,
        add=add,
        redo=redo,
        drop=drop,
        strict=strict,
        shard=shard,
        **source_flags.keywords(),
        **label_flags.keywords(),
        **resume_flags.keywords(),
        **dask_flags.keywords(),
    )
    labels = [label for label in result.labels if label is not None]
    if shard:
        print_message("Next, once every shard is done: mirdask merge OUT PART...")
    elif job == "catalogue":
        suggest_command("Next", "status", out)
    elif len(labels) < 2:
        suggest_command("Next", "query", out, "select track_id, duration_s from features")
    elif job and not features and not segments:  # The table has what the job wants to train on.
        suggest_command("Next", "train", out, "--job", job)
    else:
        suggest_command("Next", "train", out)


def prestart_child_process() -> None:
    """Start one child process, so that its slow imports overlap with this process's imports.

    Call this before importing the Python interface. If no track needs the child, it is ended at
    exit.
    """
    from mirdask.cluster import sandbox
    from mirdask.extraction import PRELOAD

    sandbox.prestart(1, PRELOAD)


def extract_and_report(
    source: str, out: str, *, strict: bool = False, is_last_step: bool = True, **options: Any
) -> "ExtractionSummary":
    """Call `mirdask.extract` with `options`, show its progress, and print its result.

    If another step follows, the result is printed as messages, which leaves standard output to
    that step. The command exits with status 1 if no track could be used, or if `strict` is set and
    any track failed.
    """
    from mirdask.api.extract import extract
    from mirdask.report.status_text import result_lines

    with Progress() as progress:
        result = extract(source, out, observer=progress, **options)
    if is_last_step:
        print_result(result_lines(result))
    else:
        for line in result_lines(result):
            print_message(line)
    if result.failures:
        suggest_command("To see why", "query", out, "select * from failures")
    # A shard may well be empty, or hold only a broken file. `merge` judges the whole collection.
    if not result.tracks and not result.shard:
        print_message("Error: no track could be used.")
        raise typer.Exit(EXIT_FAILED)
    if strict and result.failures:
        raise typer.Exit(EXIT_FAILED)
    return result
