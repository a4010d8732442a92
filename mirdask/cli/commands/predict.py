"""mirdask predict"""

import os
from enum import StrEnum
from typing import Annotated

import typer

from mirdask.cli import flag_groups, flags
from mirdask.cli.commands.extract import start_a_worker_early
from mirdask.cli.console import Progress, say, show
from mirdask.cli.exits import FAILED
from mirdask.errors import UsageError
from mirdask.messages import plural


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"
    parquet = "parquet"


def command(
    model: flags.Model,
    source: Annotated[str, flags.argument("SOURCE", "A file, a folder, a manifest or an OUT.")],
    as_json: Annotated[bool, flags.flag("json", "Print one JSON object a line.")] = False,
    form: Annotated[Format | None, flags.flag("format", "Default: by --output, or table.")] = None,
    output: Annotated[
        flags.Text, flags.flag("output", "Write a .csv, .jsonl or .parquet.", "FILE")
    ] = None,
    timeline: Annotated[bool, flags.flag("timeline", "Label each window of each track.")] = False,
    features: flags.OwnFeatures = None,
    segments: flags.OwnSegments = None,
    min_confidence: Annotated[
        flags.Number, flags.flag("min-confidence", "Give no label below this, from 0 to 1.", "X")
    ] = None,
    strict: flags.Strict = False,
    job: Annotated[
        flags.Text, flags.flag("job", "A job whose limits and cluster to use.", "JOB")
    ] = None,
    *,
    finding: flag_groups.SourceFlags,
    dask: flag_groups.DaskFlags,
    limits: flag_groups.LimitFlags,
) -> None:
    """Label tracks with a saved model. Run it again to resume."""
    start_a_worker_early()
    from mirdask.api.predict import predicting
    from mirdask.extraction.scratch_run import ScratchLocation
    from mirdask.files.access import refuse_to_replace, write_bytes
    from mirdask.job.file import load_job
    from mirdask.prediction.labeller import UNSURE
    from mirdask.report.predictions import prediction_file, prediction_lines

    chosen = _format({form, Format.json if as_json else None}, output)
    given = load_job(job).extracting(flags.joined(features), flags.joined(segments))
    if output:
        refuse_to_replace(source, output)
    with (
        Progress() as progress,
        predicting(
            model,
            source,
            ScratchLocation.choose(output, model, source),
            job=given.limited(**limits.keywords()),
            timeline=timeline,
            min_confidence=min_confidence,
            observer=progress,
            **finding.keywords(),
            **dask.keywords(),
        ) as predictions,
    ):
        if output:
            write_bytes(output, prediction_file(predictions, chosen))
    if output:
        say(f"Wrote {plural(len(predictions), 'row')} to {output}.")
    else:
        show(prediction_lines(predictions, chosen))
    if problems := [prediction.problem for prediction in predictions if prediction.problem]:
        say(f"No label for {plural(len(problems), 'track')}; the column `problem` says why.")
    failed = sum(not problem.startswith(UNSURE) for problem in problems)
    if failed == len(predictions) or (strict and failed):
        raise typer.Exit(FAILED)


def _format(asked: set[Format | None], output: str | None) -> str:
    from mirdask.report.formats import FILE_FORMATS, file_format

    by_name = FILE_FORMATS.get(os.path.splitext(output or "")[1].lower())
    named = sorted({str(one) for one in (*asked, by_name) if one})
    if len(named) > 1:
        raise UsageError(f"The flags ask for both {named[0]} and {named[1]}. Choose one.")
    if output and not named:
        return file_format(output)
    if named == ["parquet"] and not output:
        raise UsageError("Parquet cannot be printed. Add --output FILE.")
    return named[0] if named else "table"
