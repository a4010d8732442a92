"""`mirdask train`: score models on a table, and save the first.

`run` and `demo` share `train_and_report`.
"""

from typing import Annotated, Any

from mirdask.cli import flag_groups, flags
from mirdask.cli.console import print_message, print_result, suggest_command

EXAMPLES = """
# Learn the labels of the table in "out" with the default model.
mirdask train out

# Compare two sets of families and two models.
mirdask train out --features mfcc --features mfcc,osc --model blend,svm
"""


def command(
    out: flags.ExistingOut,
    features: Annotated[
        list[str] | None,
        flags.option(
            "--features",
            "A,B",
            "The feature families to learn from. Repeat the flag to compare several sets. The "
            "default is all families in the table that describe the sound.",
        ),
    ] = None,
    segments: Annotated[
        list[str] | None,
        flags.option(
            "--segments",
            "A,B",
            "The segments to learn from, such as full or middle. Each is scored separately. The "
            "default is all segments in the table.",
        ),
    ] = None,
    job: Annotated[
        str | None,
        flags.option(
            "--job",
            "JOB",
            "Read the training settings from this TOML file, or from a job that comes with "
            "mirdask, such as genre. Other flags override the job.",
        ),
    ] = None,
    split_column: Annotated[
        str | None,
        flags.option(
            "--split-column",
            "NAME",
            "The table's column that assigns each track to train, test or a fold. This flag "
            "implies --protocol column. The default is split.",
        ),
    ] = None,
    as_json: flags.ScoresAsJson = False,
    *,
    target_flags: flag_groups.TargetFlags,
    scoring_flags: flag_groups.ScoringFlags,
    dask_flags: flag_groups.DaskFlags,
) -> None:
    """Score models on a table, and save a model with a report.

    Every combination of feature set, segment and model is tested on tracks that it was not trained
    on. The first combination, which is called the headline, is then fitted again and saved as
    OUT/model.skops. The scores go to OUT/scores.json, and OUT/report.html explains them.
    """
    train_and_report(
        out,
        as_json=as_json,
        job=job,
        feature_sets=features or None,
        segments=flags.comma_joined(segments),
        split_column=split_column,
        **target_flags.keywords(),
        **scoring_flags.keywords(),
        **dask_flags.keywords(),
    )


def train_and_report(out: str, *, as_json: bool = False, **options: Any) -> None:
    """Call `mirdask.train` with `options`, print the scores, and say where the files are."""
    import json

    from mirdask.api.train import train
    from mirdask.report.scores_text import evaluation_lines
    from mirdask.store.format.train_outputs import MODEL_FILE, REPORT_FILE

    evaluation = train(out, notify=print_message, **options)
    print_result([json.dumps(evaluation.as_dict())] if as_json else evaluation_lines(evaluation))
    folder = out.rstrip("/")
    print_message("")
    print_message(f"Report: {folder}/{REPORT_FILE}")
    suggest_command("To label other music", "predict", f"{folder}/{MODEL_FILE}", "MUSIC")
