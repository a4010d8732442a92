"""`mirdask evaluate`: score a saved model. In Python this is `mirdask.evaluate_model`."""

from typing import Annotated

from mirdask.cli import flag_groups, flags
from mirdask.cli.console import Progress, print_result

EXAMPLES = """
# Score the model in "out" on a folder with one subfolder for each genre.
mirdask evaluate out other-music
"""


def command(
    model: flags.Model,
    source: Annotated[
        str,
        flags.argument(
            "SOURCE",
            "The tracks to test on, with their true labels. Give a folder, a manifest, an archive, "
            "or an OUT that was extracted with the model's settings.",
        ),
    ],
    as_json: flags.ScoresAsJson = False,
    job: Annotated[
        str | None,
        flags.option(
            "--job",
            "JOB",
            "A TOML job file whose [labels], [limits] and [cluster] tables apply. The settings of "
            "the features always come from the model.",
        ),
    ] = None,
    features: flags.ModelFeatureCode = None,
    segments: flags.ModelSegmentCode = None,
    *,
    source_flags: flag_groups.SourceFlags,
    label_flags: flag_groups.LabelFlags,
    dask_flags: flag_groups.DaskFlags,
    limit_flags: flag_groups.LimitFlags,
) -> None:
    """Score a saved model on another labelled collection.

    This shows how well a model holds up on music from elsewhere. The model is not trained again.
    """
    import json

    from mirdask.api.evaluate_model import evaluate_model
    from mirdask.job.file import load_job
    from mirdask.report.scores_text import score_lines

    full_job = load_job(job).with_extraction(
        flags.comma_joined(features), flags.comma_joined(segments)
    )
    with Progress() as progress:
        evaluation = evaluate_model(
            model,
            source,
            job=full_job.with_limits(**limit_flags.keywords()),
            observer=progress,
            **source_flags.keywords(),
            **label_flags.keywords(),
            **dask_flags.keywords(),
        )
    if as_json:
        print_result([json.dumps(evaluation.as_dict())])
    else:
        print_result(score_lines(evaluation.results))
