"""mirdask evaluate"""

from typing import Annotated

from mirdask.cli import flag_groups as g
from mirdask.cli import flags as o
from mirdask.cli.console import Progress, show


def command(
    model: o.Model,
    source: Annotated[
        str, o.argument("SOURCE", "A labelled folder, manifest or archive, or an OUT.")
    ],
    as_json: o.AsJson = False,
    job: Annotated[
        o.Text, o.flag("job", "A job whose labels, limits and cluster to use.", "JOB")
    ] = None,
    features: o.OwnFeatures = None,
    segments: o.OwnSegments = None,
    *,
    finding: g.Finding,
    describing: g.Describing,
    dask: g.Workers,
    limits: g.Limiting,
) -> None:
    """Score a saved model on another collection."""
    import json

    from mirdask.api.evaluate_model import evaluate_model
    from mirdask.job.file import load_job
    from mirdask.report.scores_text import score_lines

    given = load_job(job).extracting(o.joined(features), o.joined(segments))
    options = {**finding.keywords(), **describing.keywords(), **dask.keywords()}
    with Progress() as progress:
        found = evaluate_model(
            model, source, job=given.limited(**limits.keywords()), observer=progress, **options
        )
    show([json.dumps(found.as_dict())] if as_json else score_lines(found.results))
