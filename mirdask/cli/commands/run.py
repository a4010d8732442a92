"""mirdask run"""

from typing import Annotated

from mirdask.cli import flag_groups as g
from mirdask.cli import flags as o
from mirdask.cli.commands.extract import extract_and_report
from mirdask.cli.commands.train import train_and_report
from mirdask.cli.console import say

_JOBS = (
    "A TOML file, or one of genre, genre-neural, lee2007, nagathil2010, raposo2015 and "
    "raposo2015-grid."
)


def command(
    job: Annotated[str, o.argument("JOB", _JOBS)],
    source: o.Source,
    out: o.Out,
    features: Annotated[
        o.Names, o.flag("features", "These families, not the job's.", "A,B")
    ] = None,
    segments: Annotated[
        o.Names, o.flag("segments", "These segments, not the job's.", "A,B")
    ] = None,
    as_json: o.AsJson = False,
    frames: o.Frames = None,
    clips: o.Clips = False,
    strict: o.Strict = False,
    *,
    asking: g.Asking,
    scoring: g.Scoring,
    finding: g.Finding,
    describing: g.Describing,
    resuming: g.Resuming,
    dask: g.Workers,
    limits: g.Limiting,
) -> None:
    """Extract, then train, as a job says. Flags override the job."""
    from mirdask.job.file import load_job
    from mirdask.store.backend.folder import open_folder
    from mirdask.store.format.train_outputs import refuse_foreign_products

    # Every flag is checked here, before hours of extraction.
    chosen = load_job(job).limited(**limits.keywords())
    chosen = chosen.extracting(o.joined(features), o.joined(segments), o.joined(frames)).training(
        feature_sets=features or None,
        segments=o.joined(segments),
        **asking.keywords(),
        **{"models" if k == "model" else k: v for k, v in scoring.keywords().items()},
    )
    chosen.check_comparisons()
    refuse_foreign_products(open_folder(out))
    extract_and_report(
        source,
        out,
        last=False,
        job=chosen,
        clips=clips,
        strict=strict,
        **finding.keywords(),
        **describing.keywords(),
        **resuming.keywords(),
        **dask.keywords(),
    )
    say("")
    train_and_report(out, as_json=as_json, job=chosen, **dask.keywords())
