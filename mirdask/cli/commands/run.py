"""mirdask run"""

from typing import Annotated

from mirdask.cli import flag_groups, flags
from mirdask.cli.commands.extract import extract_and_report
from mirdask.cli.commands.train import train_and_report
from mirdask.cli.console import say

_JOBS = (
    "A TOML file, or one of genre, genre-neural, lee2007, nagathil2010, raposo2015 and "
    "raposo2015-grid."
)


def command(
    job: Annotated[str, flags.argument("JOB", _JOBS)],
    source: flags.Source,
    out: flags.Out,
    features: Annotated[
        flags.Names, flags.flag("features", "These families, not the job's.", "A,B")
    ] = None,
    segments: Annotated[
        flags.Names, flags.flag("segments", "These segments, not the job's.", "A,B")
    ] = None,
    as_json: flags.AsJson = False,
    frames: flags.Frames = None,
    clips: flags.Clips = False,
    strict: flags.Strict = False,
    *,
    asking: flag_groups.TargetFlags,
    scoring: flag_groups.ScoringFlags,
    finding: flag_groups.SourceFlags,
    describing: flag_groups.LabelFlags,
    resuming: flag_groups.ResumeFlags,
    dask: flag_groups.DaskFlags,
    limits: flag_groups.LimitFlags,
) -> None:
    """Extract, then train, as a job says. Flags override the job."""
    from mirdask.job.file import load_job
    from mirdask.store.backend.folder import open_folder
    from mirdask.store.format.train_outputs import refuse_foreign_train_outputs

    # Every flag is checked here, before hours of extraction.
    chosen = load_job(job).limited(**limits.keywords())
    chosen = chosen.extracting(
        flags.joined(features), flags.joined(segments), flags.joined(frames)
    ).training(
        feature_sets=features or None,
        segments=flags.joined(segments),
        **asking.keywords(),
        **{"models" if k == "model" else k: v for k, v in scoring.keywords().items()},
    )
    chosen.check_comparisons()
    refuse_foreign_train_outputs(open_folder(out))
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
