"""Scoring classifiers on a table, and saving the headline one."""

import json
import os
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING, Any, TypedDict, Unpack

import numpy as np
import pyarrow as pa

from mirdask.arrays import Ints
from mirdask.cluster.mapping import map_tasks
from mirdask.cluster.options import DaskOptions
from mirdask.errors import UsageError
from mirdask.files.urls import Location
from mirdask.job.extraction import Names
from mirdask.job.file import Job, JobLike, load_job
from mirdask.learn.data.dataset import Dataset
from mirdask.learn.evaluation.experiment import Evaluation, Experiment, HeldOut
from mirdask.learn.evaluation.folds import run_folds
from mirdask.learn.saved.refit import refit
from mirdask.messages import LogObserver, Notify, plural
from mirdask.report.clips import ReportClips
from mirdask.report.page import render_report
from mirdask.store.backend.lock import is_locked
from mirdask.store.format.parts import encode
from mirdask.store.format.schema import FEATURES
from mirdask.store.format.train_outputs import (
    MODEL_FILE,
    PREDICTIONS_FILE,
    PREDICTIONS_MARK,
    REPORT_FILE,
    SCORES_FILE,
    refuse_foreign_train_outputs,
)
from mirdask.store.reader import Tables

if TYPE_CHECKING:
    import pandas as pd


class TrainOptions(TypedDict, total=False):
    """The options of `evaluate` and `train`. Each overrides the job's value."""

    job: Job | JobLike
    features: Names | None
    feature_sets: Sequence[Names] | None
    segments: Names | None
    model: Any
    target: Names | None
    task: str | None
    contributions: bool | None
    learning_curve: bool | None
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
    """Cross-validate models on a table. Nothing is written.

    Each option overrides the job's value.

    Parameters
    ----------
    table : path, URL or DataFrame
        An OUT, or a frame like that of `read_features`.
    job : str, path or dict, optional
        A shipped job's name, a TOML file, or a dict of that shape.
    features : str or list, optional
        The families to learn from. By default all that describe the sound.
    feature_sets : list, optional
        Several such sets, to compare them.
    segments : str or list, optional
        By default all, which are compared.
    model : str, estimator, list or dict, default "blend"
        Several are compared, and the first is the headline.
    target : str or list, default "label"
        Columns, or a pattern.
    task : {"classification", "tagging", "regression"}, optional
        By default the target's values decide.
    contributions, learning_curve : bool, default False
        Also score the headline without each family, and on less data.
    protocol : {"kfold", "holdout", "draws", "column"}, optional
        By default the table's published split, or else "kfold".
    folds, repeats, seed : int, default 5, 1 and 0
        Of the splits.
    test_share : float, default 0.25
        The share held out by "holdout" and "draws".
    split_column : str, default "split"
        Of "column".
    group_by : str, optional
        The column whose groups are kept apart, or "none". By default the artist.
    client, scheduler, scheduler_file, workers : optional
        Where the work runs, as for `extract`.
    notify : callable, optional
        Is given each message. By default they go to the logger `mirdask`.

    Returns
    -------
    Evaluation
        With `results`, `headline`, `notes`, `duplicates` and `to_frame()`. Shares run from 0 to 1.

    Raises
    ------
    UsageError
        An argument, the job or the manifest is wrong.
    MirdaskError
        There is too little to learn from.

    Examples
    --------
    >>> headline = mirdask.evaluate("out", folds=3).headline
    >>> headline.group_by, headline.accuracy > headline.baseline
    ('artist', True)
    """
    experiment, dask, notify = _experiment(table, options)
    return _run(experiment, dask, notify)[0]


def splits(
    table: "Location | pd.DataFrame", **options: Unpack[TrainOptions]
) -> list[tuple[Ints, Ints]]:
    """The splits that `evaluate` uses with these options, for scikit-learn's `cv`.

    Parameters
    ----------
    table : path, URL or DataFrame
        An OUT, or a frame like that of `read_features`.
    **options
        Those of `evaluate`.

    Returns
    -------
    list of tuple
        The training and the test rows, as positions in the frame or in `read_features(out)`.

    Raises
    ------
    UsageError
        An argument, the job or the manifest is wrong.

    Examples
    --------
    >>> [len(test) for _, test in mirdask.splits("out", folds=3)]
    [8, 8, 8]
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
            families=frame.attrs.get("families", ()),
            requested=chain(*job.train.feature_sets or ()),
        )
    return Experiment(dataset, job, notify, estimators), dask, notify


def train(out: Location, **options: Unpack[TrainOptions]) -> Evaluation:
    """`evaluate`, then write the headline's model, scores, predictions and report to `out`.

    Parameters
    ----------
    out : path or URL
        A folder that `extract` wrote.
    **options
        Those of `evaluate`, without estimators. `audio=False` gives the report no clips.

    Returns
    -------
    Evaluation
        As from `evaluate`.

    Raises
    ------
    UsageError
        An argument, the job or the manifest is wrong.
    MirdaskError
        There is too little to learn from, or `out` has files of yours under those names.

    Examples
    --------
    >>> mirdask.train("out", folds=3, audio=False).headline.model
    'blend'
    """
    job, dask, notify, estimators = _parse(options)
    if estimators:
        raise UsageError(
            "A model file holds no code, so an estimator cannot be saved. Use evaluate."
        )
    tables = Tables(out)
    refuse_foreign_train_outputs(tables.folder)
    if differences := job.stated_differences(tables.settings):
        notify(f"The table's settings count, and they are not the job's: {differences[0]}.")
    experiment = Experiment(_dataset(tables, notify), job, notify)
    evaluation, held_out = _run(experiment, dask, notify)
    model = refit(experiment, evaluation, held_out, tables.settings)
    scores = json.dumps(evaluation.as_dict(), indent=1, ensure_ascii=False) + "\n"
    players = ReportClips(tables.folder, experiment, notify)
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
            f"The table still holds {plural(tables.run.vanished, 'track')} gone from the source. "
            "If files were moved or relabelled, extract again with --prune first."
        )
    return Dataset(tables.read(FEATURES), tables.settings)


def _run(experiment: Experiment, dask: DaskOptions, notify: Notify) -> tuple[Evaluation, HeldOut]:
    if experiment.has_estimators:  # which may be of a class that only this process knows
        return experiment.run(lambda tasks: [run_folds(task) for task in tasks])
    return experiment.run(partial(map_tasks, run_folds, options=dask, notify=notify))
