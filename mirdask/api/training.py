"""Scoring classifiers on a table, and saving the headline one."""

import json
import os
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING, Any, TypedDict, Unpack

import numpy as np
import pyarrow as pa

from mirdask.api.observer import LogObserver
from mirdask.api.players import Players
from mirdask.arrays import Ints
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
from mirdask.store.parts import encode
from mirdask.store.products import (
    MODEL_FILE,
    PREDICTIONS_FILE,
    PREDICTIONS_MARK,
    REPORT_FILE,
    SCORES_FILE,
    refuse_foreign_products,
)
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
    #: One model, or several. `evaluate` also takes scikit-learn estimators, or a dict of them.
    model: Any
    #: A column, several, or a pattern; and "classification", "tagging" or "regression".
    target: Names | None
    task: str | None
    contributions: bool | None
    learning_curve: bool | None
    #: Whether `train` writes clips for the report.
    audio: bool | None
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
    experiment, dask, notify = _experiment(table, options)
    return _run(experiment, dask, notify)[0]


def splits(
    table: "Location | pd.DataFrame", **options: Unpack[TrainOptions]
) -> list[tuple[Ints, Ints]]:
    """The (train, test) splits that `evaluate` uses with these options, for scikit-learn's `cv`.

    They are positions among the rows of the frame, or of `read_features(out)`.
    """
    experiment = _experiment(table, options)[0]
    rows_of, tracks = experiment.dataset.table_rows, experiment.design.rows
    return [
        (rows_of(tracks[a]), rows_of(tracks[b])) for a, b in experiment.design.schemes[0].splits
    ]


def _experiment(table: Any, options: TrainOptions) -> tuple[Experiment, DaskOptions, Notify]:
    job, dask, notify, estimators = _parse(options)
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
    return Experiment(dataset, job, notify, estimators), dask, notify


def train(out: Location, **options: Unpack[TrainOptions]) -> Evaluation:
    """`evaluate`, then write the headline model, its scores, predictions and report to `out`."""
    job, dask, notify, estimators = _parse(options)
    if estimators:
        raise UsageError(
            "A model file holds no code, so an estimator cannot be saved. Use evaluate."
        )
    tables = Tables(out)
    refuse_foreign_products(tables.folder)
    if differences := job.stated_differences(tables.settings):
        notify(f"The table's settings count, and they are not the job's: {differences[0]}.")
    experiment = Experiment(_dataset(tables, notify), job, notify)
    evaluation, held_out = _run(experiment, dask, notify)
    model = refit(experiment, evaluation, held_out, tables.settings)
    scores = json.dumps(evaluation.as_dict(), indent=1, ensure_ascii=False) + "\n"
    players = Players(tables.folder, experiment, notify)
    report = render_report(tables, experiment, evaluation, held_out, model.sharpness, players.write)
    tables.folder.write(PREDICTIONS_FILE, _predictions(experiment, held_out, model.sharpness))
    tables.folder.write(MODEL_FILE, model.dumps())
    tables.folder.write(SCORES_FILE, scores.encode())
    tables.folder.write(REPORT_FILE, report.encode())
    return evaluation


def _predictions(experiment: Experiment, held_out: HeldOut, sharpness: float) -> bytes:
    design, ids = experiment.design, experiment.dataset.track_ids
    sizes = [len(split.test) for split in design.schemes[0].splits]
    columns = {
        "track_id": [ids[track] for track in design.rows[held_out.rows]],
        "split": np.repeat(np.arange(len(sizes)), sizes),
        **experiment.scoring.columns(
            design.truth[held_out.rows], held_out, design.labels, sharpness
        ),
    }
    return encode(pa.table(columns, metadata={PREDICTIONS_MARK: design.target.task}))


def _models(given: Any) -> tuple[Any, dict[str, Any]]:
    """The built-in models' names, and the user's estimators by name."""
    if isinstance(given, Mapping):
        return None, dict(given)
    listed = given if isinstance(given, list | tuple) else [given]
    estimators: dict[str, Any] = {}
    for one in (one for one in listed if one is not None and not isinstance(one, str)):
        if isinstance(one, type) or not hasattr(one, "fit"):
            raise UsageError(f"{one!r} is no model. Give a name, or an estimator such as SVC().")
        name = type(one).__name__
        estimators[f"{name} {len(estimators) + 1}" if name in estimators else name] = one
    return (
        ([one for one in listed if isinstance(one, str)] or None, estimators)
        if estimators
        else (given, {})
    )


def _parse(options: TrainOptions) -> tuple[Job, DaskOptions, Notify, dict[str, Any]]:
    values: dict[str, Any] = dict(options)
    job, notify = load_job(values.pop("job", None)), values.pop("notify", None)
    where = [values.pop(key, None) for key in ("client", "scheduler", "scheduler_file", "workers")]
    if (features := values.pop("features", None)) is not None:
        values["feature_sets"] = [features, *(values.get("feature_sets") or ())]
    models, estimators = _models(values.pop("model", None))
    job = job.training(models=models, **values)
    client, scheduler, scheduler_file, workers = where
    dask = DaskOptions(client, scheduler, scheduler_file, workers, job.cluster)
    return job, dask, notify or LogObserver().note, estimators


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
    if experiment.has_estimators:  # which may be of a class that only this process knows
        return experiment.run(lambda tasks: [run_folds(task) for task in tasks])
    return experiment.run(partial(map_tasks, run_folds, options=dask, notify=notify))
