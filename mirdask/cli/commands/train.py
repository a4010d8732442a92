"""mirdask train"""

from typing import Annotated, Any

from mirdask.cli import flag_groups, flags
from mirdask.cli.console import say, show, suggest_command

_SETS = "A set of families. Repeat it to compare sets. Default: all in the table."


def command(
    out: flags.Out,
    features: Annotated[flags.Names, flags.flag("features", _SETS, "A,B")] = None,
    segments: Annotated[
        flags.Names, flags.flag("segments", "Segments to compare. Default: all.", "A,B")
    ] = None,
    job: flags.JobName = None,
    split_column: Annotated[
        flags.Text, flags.flag("split-column", "Of column. Default: split.", "NAME")
    ] = None,
    as_json: flags.AsJson = False,
    *,
    asking: flag_groups.TargetFlags,
    scoring: flag_groups.ScoringFlags,
    dask: flag_groups.DaskFlags,
) -> None:
    """Score classifiers on a table; save the first, with a report."""
    train_and_report(
        out,
        as_json=as_json,
        job=job,
        feature_sets=features or None,
        segments=flags.joined(segments),
        split_column=split_column,
        **asking.keywords(),
        **scoring.keywords(),
        **dask.keywords(),
    )


def train_and_report(out: str, *, as_json: bool = False, **options: Any) -> None:
    import json

    from mirdask.api.train import train
    from mirdask.report.scores_text import evaluation_lines
    from mirdask.store.format.train_outputs import MODEL_FILE, REPORT_FILE

    evaluation = train(out, notify=say, **options)
    show([json.dumps(evaluation.as_dict())] if as_json else evaluation_lines(evaluation))
    say("")
    say(f"Report: {out.rstrip('/')}/{REPORT_FILE}")
    suggest_command("To label other music", "predict", f"{out.rstrip('/')}/{MODEL_FILE}", "MUSIC")
