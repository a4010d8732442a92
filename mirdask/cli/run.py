"""mirdask run"""

from typing import Annotated

from mirdask.cli import options as o
from mirdask.cli.console import say
from mirdask.cli.extract import extract_and_report
from mirdask.cli.train import train_and_report

_JOBS = "A TOML file, or genre, lee2007, nagathil2010, raposo2015 or raposo2015-grid."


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
    model: o.Models = None,
    protocol: o.Protocol = None,
    folds: o.Folds = None,
    repeats: o.Repeats = None,
    group_by: o.GroupBy = None,
    seed: o.Seed = None,
    as_json: o.AsJson = False,
    clips: o.Clips = False,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    scheduler_file: o.SchedulerFile = None,
    overwrite: o.Overwrite = False,
    retry_failed: o.RetryFailed = False,
    prune: o.Prune = False,
    force_prune: o.ForcePrune = False,
    strict: o.Strict = False,
    label_from: o.LabelFrom = o.LabelSource.path,
    root: o.Root = None,
    path_column: o.PathColumn = None,
    label_column: o.LabelColumn = None,
    artist_column: o.ArtistColumn = None,
    encoding: o.Encoding = None,
    max_seconds: o.MaxSeconds = None,
    timeout: o.Timeout = None,
) -> None:
    """Extract, then train, as a job says. Flags override the job."""
    from mirdask.job.file import load_job
    from mirdask.store.folder import open_folder
    from mirdask.store.products import refuse_foreign_products

    # Every flag is checked here, before hours of extraction.
    chosen = load_job(job).limited(max_seconds=max_seconds, timeout=timeout)
    chosen = chosen.extracting(o.joined(features), o.joined(segments)).training(
        feature_sets=features or None,
        segments=o.joined(segments),
        models=o.joined(model),
        protocol=protocol,
        folds=folds,
        repeats=repeats,
        group_by=group_by,
        seed=seed,
    )
    chosen.check_comparisons()
    refuse_foreign_products(open_folder(out))
    extract_and_report(
        source,
        out,
        last=False,
        job=chosen,
        clips=clips,
        workers=workers,
        scheduler=scheduler,
        scheduler_file=scheduler_file,
        overwrite=overwrite,
        retry_failed=retry_failed,
        prune=prune,
        force_prune=force_prune,
        strict=strict,
        label_from=label_from.value,
        root=root,
        path_column=path_column,
        label_column=label_column,
        artist_column=artist_column,
        encoding=encoding,
    )
    say("")
    train_and_report(
        out,
        as_json=as_json,
        job=chosen,
        workers=workers,
        scheduler=scheduler,
        scheduler_file=scheduler_file,
    )
