"""mirdask evaluate"""

from typing import Annotated

from mirdask.cli import flag_groups, flags
from mirdask.cli.console import Progress, show


def command(
    model: flags.Model,
    source: Annotated[
        str, flags.argument("SOURCE", "A labelled folder, manifest or archive, or an OUT.")
    ],
    as_json: flags.AsJson = False,
    job: Annotated[
        flags.Text, flags.flag("job", "A job whose labels, limits and cluster to use.", "JOB")
    ] = None,
    features: flags.OwnFeatures = None,
    segments: flags.OwnSegments = None,
    *,
    finding: flag_groups.SourceFlags,
    describing: flag_groups.LabelFlags,
    dask: flag_groups.DaskFlags,
    limits: flag_groups.LimitFlags,
) -> None:
    """Score a saved model on another collection."""
    import json

    from mirdask.api.evaluate_model import evaluate_model
    from mirdask.job.file import load_job
    from mirdask.report.scores_text import score_lines

    given = load_job(job).extracting(flags.joined(features), flags.joined(segments))
    options = {**finding.keywords(), **describing.keywords(), **dask.keywords()}
    with Progress() as progress:
        found = evaluate_model(
            model, source, job=given.limited(**limits.keywords()), observer=progress, **options
        )
    show([json.dumps(found.as_dict())] if as_json else score_lines(found.results))
