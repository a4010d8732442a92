"""A whole training, from a features table to the files that `mirdask train` writes.

Start with `run_training`. The steps that it calls are in `mirdask.learn` and `mirdask.report`.
"""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa

from mirdask.cluster.mapping import map_tasks
from mirdask.cluster.options import DaskOptions
from mirdask.errors import UsageError
from mirdask.files.urls import Location
from mirdask.job.file import Job
from mirdask.learn.data.dataset import Dataset
from mirdask.learn.evaluation.experiment import Evaluation, Experiment, plan_experiment
from mirdask.learn.evaluation.folds import run_folds
from mirdask.learn.evaluation.scoring import BatchRunner, run_in_this_process, score_experiment
from mirdask.learn.saved.fitting import fit_saved_model
from mirdask.learn.saved.saved_model import SavedModel
from mirdask.learn.tasks.results import HeldOut
from mirdask.messages import Notify, plural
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
    refuse_user_train_outputs,
)
from mirdask.store.reader import Tables


@dataclass(frozen=True, kw_only=True)
class TrainingConfig:
    """What to learn, where the folds run, and who hears the messages."""

    #: The job, with the caller's options already applied.
    job: Job
    dask: DaskOptions
    notify: Notify
    #: The user's scikit-learn estimators by name. They can be scored, but not saved.
    estimators: Mapping[str, Any] = field(default_factory=dict)


def run_training(out: Location, config: TrainingConfig) -> Evaluation:
    """Score the job's comparisons on the table in `out`, and save the headline's model there."""
    if config.estimators:
        raise UsageError(
            "A model file holds no code, so an estimator cannot be saved. "
            "Use mirdask.evaluate() to score it."
        )
    tables = Tables(out)
    refuse_user_train_outputs(tables.folder)
    differences = config.job.stated_differences(tables.settings)
    if differences:
        config.notify(f"The table's settings count, and they are not the job's: {differences[0]}.")

    # 1. Load the table.
    dataset = _read_table(tables, config.notify)
    # 2. Read the target, list the comparisons, and design the splits that they share.
    experiment = plan_experiment(dataset, config.job, config.notify)
    # 3. Fit and test each comparison on each split. Only this step may run on Dask.
    evaluation, held_out = score_experiment(experiment, _batch_runner(config))
    # 4. Fit the headline's model once more, without holding out a test side.
    model = fit_saved_model(experiment, evaluation, held_out, tables.settings)
    # 5. Write the predictions, the model, the scores and the report.
    _write_outputs(tables, experiment, evaluation, held_out, model, config.notify)
    return evaluation


def run_evaluation(table: Any, config: TrainingConfig) -> Evaluation:
    """Do the first three steps of a training, for `mirdask.evaluate()`. Nothing is written."""
    evaluation, _ = score_experiment(load_experiment(table, config), _batch_runner(config))
    return evaluation


def load_experiment(table: Any, config: TrainingConfig) -> Experiment:
    """Do the first two steps of a training on an OUT or a data frame. Nothing is fitted."""
    if isinstance(table, str | os.PathLike):
        dataset = _read_table(Tables(table), config.notify)
    else:
        dataset = _read_frame(table, config.job)
    return plan_experiment(dataset, config.job, config.notify, config.estimators)


def _read_table(tables: Tables, notify: Notify) -> Dataset:
    """Read an OUT's features, and tell the user if they do not match the whole source."""
    if tables.run.listed and not tables.run.complete:
        state = "is still running" if is_locked(tables.folder) else "did not finish"
        notify(f"The extraction {state}, so this is only a part of the collection.")
    if tables.run.vanished:
        notify(
            f"The table still holds {plural(tables.run.vanished, 'track')} gone from the source. "
            "If files were moved or relabelled, extract again with --prune first."
        )
    return Dataset(tables.read(FEATURES), tables.settings)


def _read_frame(table: Any, job: Job) -> Dataset:
    """Read a pandas or Dask data frame. `read_features` notes a frame's families in its `attrs`."""
    frame = table.compute() if hasattr(table, "compute") else table
    if not hasattr(frame, "columns"):
        raise UsageError(f"Give an OUT or a data frame, not {type(table).__name__}.")
    return Dataset(
        pa.Table.from_pandas(frame, preserve_index="track_id" in frame.index.names),
        families=frame.attrs.get("families", ()),
        requested=chain.from_iterable(job.train.feature_sets or ()),
    )


def _batch_runner(config: TrainingConfig) -> BatchRunner:
    """Choose where the folds run. An estimator's class may be known only to this process."""
    if config.estimators:
        return run_in_this_process
    return partial(map_tasks, run_folds, options=config.dask, notify=config.notify)


def _write_outputs(
    tables: Tables,
    experiment: Experiment,
    evaluation: Evaluation,
    held_out: HeldOut,
    model: SavedModel,
    notify: Notify,
) -> None:
    """Render the report, which writes its clips, and then replace the four files one by one."""
    scores = json.dumps(evaluation.as_dict(), indent=1, ensure_ascii=False) + "\n"
    clips = ReportClips(tables.folder, experiment, notify)
    report = render_report(tables, experiment, evaluation, held_out, model.sharpness, clips.write)
    predictions = _predictions_table(experiment, held_out, model.sharpness)
    tables.folder.write(PREDICTIONS_FILE, encode(predictions))
    tables.folder.write(MODEL_FILE, model.dumps())
    tables.folder.write(SCORES_FILE, scores.encode())
    tables.folder.write(REPORT_FILE, report.encode())


def _predictions_table(experiment: Experiment, held_out: HeldOut, sharpness: float) -> pa.Table:
    """Return the headline's held-out predictions: a row for each test of each split.

    `sharpness` is the calibrated factor by which scores are multiplied to give confidences.
    """
    design = experiment.design
    truth = design.truth[held_out.rows]
    test_sizes = [len(split.test) for split in design.main_scheme.splits]
    tracks = design.rows[held_out.rows]  # from positions among the usable tracks to the dataset's
    columns = {
        "track_id": [experiment.dataset.track_ids[track] for track in tracks],
        "split": np.repeat(np.arange(len(test_sizes)), test_sizes),
        **design.task.prediction_columns(truth, held_out, design.labels, sharpness),
    }
    return pa.table(columns, metadata={PREDICTIONS_MARK: design.task.name})
