"""Scoring classifiers on a table, and saving the headline one."""

import json
import os
from collections.abc import Sequence
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING, Any, TypedDict, Unpack

import pyarrow as pa

from mirdask.api.observer import LogObserver
from mirdask.cluster.mapping import map_tasks
from mirdask.cluster.options import DaskOptions
from mirdask.errors import UsageError
from mirdask.job.extraction import Names
from mirdask.job.file import Job, JobLike, load_job
from mirdask.learn.dataset import Dataset
from mirdask.learn.evaluation import Evaluation, Experiment, HeldOut
from mirdask.learn.folds import run_folds
from mirdask.learn.refit import refit
from mirdask.report.page import render_report
from mirdask.store.lock import is_locked
from mirdask.store.products import MODEL_FILE, REPORT_FILE, SCORES_FILE, refuse_foreign_products
from mirdask.store.reader import Tables
from mirdask.store.schema import FEATURES
from mirdask.text import Location, Notify, count

if TYPE_CHECKING:
    import pandas as pd


class TrainOptions(TypedDict, total=False):
    """The options of `evaluate` and `train`. Each overrides the job's value."""

    job: Job | JobLike
    #: One set of families, as "mfcc,osc" or a list of names.
    features: Names | None
    #: Several sets, to compare them.
    feature_sets: Sequence[Names] | None
    segments: Names | None
    #: One model, or several to compare.
    model: Names | None
    protocol: str | None
    folds: int | None
    repeats: int | None
    test_share: float | None
    split_column: str | None
    group_by: str | None
    seed: int | None
    client: Any
    scheduler: str | None
    scheduler_file: str | None
    workers: int | None
    notify: Notify | None


def evaluate(table: "Location | pd.DataFrame", **options: Unpack[TrainOptions]) -> Evaluation:
    """Cross-validate on an OUT, or on a frame from `read_features`. Nothing is written."""
    job, dask, notify = _parse(options)
    if isinstance(table, str | os.PathLike):
        dataset = _dataset(Tables(table), notify)
    else:
        frame: Any = getattr(table, "compute", lambda: table)()
        if not hasattr(frame, "columns"):
            raise UsageError(f"Give an OUT or a data frame, not {type(table).__name__}.")
        dataset = Dataset(
            pa.Table.from_pandas(frame, preserve_index="track_id" in frame.index.names),
            families=[*frame.attrs.get("families", ()), *chain(*job.train.feature_sets or ())],
        )
    return _run(Experiment(dataset, job, notify), dask, notify)[0]


def train(out: Location, **options: Unpack[TrainOptions]) -> Evaluation:
    """`evaluate`, then write the headline model, scores.json and report.html to `out`."""
    job, dask, notify = _parse(options)
    tables = Tables(out)
    refuse_foreign_products(tables.folder)
    if differences := job.stated_differences(tables.settings):
        notify(f"The table's settings count, and they are not the job's: {differences[0]}.")
    experiment = Experiment(_dataset(tables, notify), job, notify)
    evaluation, held_out = _run(experiment, dask, notify)
    model = refit(experiment, evaluation, held_out, tables.settings)
    scores = json.dumps(evaluation.as_dict(), indent=1, ensure_ascii=False) + "\n"
    report = render_report(tables, experiment, evaluation, held_out, model.sharpness)
    tables.folder.write(MODEL_FILE, model.dumps())
    tables.folder.write(SCORES_FILE, scores.encode())
    tables.folder.write(REPORT_FILE, report.encode())
    return evaluation


def _parse(options: TrainOptions) -> tuple[Job, DaskOptions, Notify]:
    values: dict[str, Any] = dict(options)
    job, notify = load_job(values.pop("job", None)), values.pop("notify", None)
    where = [values.pop(key, None) for key in ("client", "scheduler", "scheduler_file", "workers")]
    if (features := values.pop("features", None)) is not None:
        values["feature_sets"] = [features, *(values.get("feature_sets") or ())]
    job = job.training(models=values.pop("model", None), **values)
    client, scheduler, scheduler_file, workers = where
    dask = DaskOptions(client, scheduler, scheduler_file, workers, job.cluster)
    return job, dask, notify or LogObserver().note


def _dataset(tables: Tables, notify: Notify) -> Dataset:
    if tables.run.listed and not tables.run.complete:
        state = "is still running" if is_locked(tables.folder) else "did not finish"
        notify(f"The extraction {state}, so this is only a part of the collection.")
    if tables.run.vanished:
        notify(
            f"The table still holds {count(tables.run.vanished, 'track')} gone from the source. "
            "If files were moved or relabelled, extract again with --prune first."
        )
    return Dataset(tables.read(FEATURES), tables.settings)


def _run(experiment: Experiment, dask: DaskOptions, notify: Notify) -> tuple[Evaluation, HeldOut]:
    return experiment.run(partial(map_tasks, run_folds, options=dask, notify=notify))
