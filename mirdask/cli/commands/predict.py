"""`mirdask predict`: label tracks with a saved model."""

import os
from enum import StrEnum
from typing import Annotated

import typer

from mirdask.cli import flag_groups, flags
from mirdask.cli.commands.extract import prestart_child_process
from mirdask.cli.console import Progress, print_message, print_result
from mirdask.cli.exits import EXIT_FAILED
from mirdask.errors import UsageError
from mirdask.messages import plural

EXAMPLES = """
# Label one song with the model that `mirdask train out` saved.
mirdask predict out song.mp3

# Label a whole folder, and write the labels to a file.
mirdask predict out new-music --output labels.csv
"""


class PredictionFormat(StrEnum):
    """The choices of `--format`."""

    table = "table"
    csv = "csv"
    json = "json"
    parquet = "parquet"


def command(
    model: flags.Model,
    source: Annotated[
        str,
        flags.argument(
            "SOURCE",
            "The tracks to label. Give one audio file, a folder, a manifest, an archive, or an OUT "
            "that was extracted with the model's settings.",
        ),
    ],
    as_json: Annotated[
        bool,
        flags.switch(
            "--json", "Print each row as a JSON object on its own line, as --format json does."
        ),
    ] = False,
    row_format: Annotated[
        PredictionFormat | None,
        flags.option(
            "--format",
            "FORMAT",
            "The format of the rows: table, csv, json, or parquet, which needs --output. By "
            "default the extension of --output decides, and printed rows are a table.",
        ),
    ] = None,
    output: Annotated[
        str | None,
        flags.option(
            "--output",
            "FILE",
            "Write the rows to this .csv, .jsonl or .parquet file instead of printing them.",
        ),
    ] = None,
    timeline: Annotated[
        bool,
        flags.switch(
            "--timeline",
            "Label each short window of a track, with its start and end, instead of the whole "
            "track.",
        ),
    ] = False,
    features: flags.ModelFeatureCode = None,
    segments: flags.ModelSegmentCode = None,
    min_confidence: Annotated[
        float | None,
        flags.option(
            "--min-confidence",
            "SHARE",
            "Leave a track without a label if the classifier's confidence is below this number, "
            "which is between 0 and 1. By default there is no such limit.",
        ),
    ] = None,
    strict: flags.Strict = False,
    job: Annotated[
        str | None,
        flags.option(
            "--job",
            "JOB",
            "A TOML job file whose [limits] and [cluster] tables apply. The settings of the "
            "features always come from the model.",
        ),
    ] = None,
    *,
    source_flags: flag_groups.SourceFlags,
    dask_flags: flag_groups.DaskFlags,
    limit_flags: flag_groups.LimitFlags,
) -> None:
    """Label tracks with a saved model.

    Each track gets a row with the model's answer. If there is no answer, the column `problem` says
    why. Run the same command again to resume a stopped run.
    """
    prestart_child_process()
    from mirdask.api.predict import predicting
    from mirdask.extraction.scratch_run import ScratchLocation
    from mirdask.files.access import refuse_to_replace, write_bytes
    from mirdask.job.file import load_job
    from mirdask.prediction.labeller import UNSURE
    from mirdask.report.predictions import prediction_file, prediction_lines

    format_name = _choose_format(row_format, as_json, output)
    full_job = load_job(job).with_extraction(
        flags.comma_joined(features), flags.comma_joined(segments)
    )
    if output:
        refuse_to_replace(source, output)
    with (
        Progress() as progress,
        predicting(
            model,
            source,
            ScratchLocation.choose(output, model, source),
            job=full_job.with_limits(**limit_flags.keywords()),
            timeline=timeline,
            min_confidence=min_confidence,
            observer=progress,
            **source_flags.keywords(),
            **dask_flags.keywords(),
        ) as predictions,
    ):
        # The scratch table is deleted when this block ends well. If the file cannot be written,
        # the table is kept, and the next run need not compute the features again.
        if output:
            write_bytes(output, prediction_file(predictions, format_name))
    if output:
        print_message(f"Wrote {plural(len(predictions), 'row')} to {output}.")
    else:
        print_result(prediction_lines(predictions, format_name))

    problems = [prediction.problem for prediction in predictions if prediction.problem]
    if problems:
        tracks = plural(len(problems), "track")
        print_message(f"No label for {tracks}; the column `problem` says why.")
    # A label that --min-confidence holds back is not a failure.
    failures = [problem for problem in problems if not problem.startswith(UNSURE)]
    if len(failures) == len(predictions) or (strict and failures):
        raise typer.Exit(EXIT_FAILED)


def _choose_format(row_format: PredictionFormat | None, as_json: bool, output: str | None) -> str:
    """Return the format that `--format`, `--json` and the extension of `--output` agree on."""
    from mirdask.report.formats import FILE_FORMATS, file_format

    requested: set[str] = set()
    if row_format:
        requested.add(row_format.value)
    if as_json:
        requested.add("json")
    extension = os.path.splitext(output or "")[1].lower()
    if extension in FILE_FORMATS:
        requested.add(FILE_FORMATS[extension])

    if len(requested) > 1:
        first, second, *_ = sorted(requested)
        raise UsageError(f"The flags ask for both {first} and {second}. Choose one.")
    if not requested:
        # With an output file the extension is unknown here, and `file_format` raises that error.
        return file_format(output) if output else "table"
    format_name = requested.pop()
    if format_name == "parquet" and not output:
        raise UsageError("Parquet cannot be printed. Add --output FILE.")
    return format_name
