"""`evaluate`, `splits` and `train`: scoring models on a table, and saving the headline's model.

This module only turns the caller's options into a configuration. `mirdask.training` does the work.
"""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypedDict, Unpack

from mirdask.arrays import Ints
from mirdask.cluster.options import DaskOptions
from mirdask.errors import UsageError
from mirdask.files.urls import Location
from mirdask.job.file import Job, JobLike, load_job
from mirdask.job.sections import Names
from mirdask.learn.evaluation.experiment import Evaluation
from mirdask.messages import LogObserver, Notify
from mirdask.training import TrainingConfig, load_experiment, run_evaluation, run_training

if TYPE_CHECKING:
    import pandas as pd


class TrainOptions(TypedDict, total=False):
    """The options of `evaluate`, `splits` and `train`. Each overrides the job's value."""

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
        An OUT, or a data frame such as `read_features` returns.
    job : str, path or dict, optional
        A shipped job's name, a TOML file, or a dict of that shape.
    features : str or list, optional
        The families to learn from. By default all that describe the sound.
    feature_sets : list, optional
        Several sets of families, which are compared.
    segments : str or list, optional
        The segments to compare. By default all that the table has.
    model : str, estimator, list or dict, default "blend"
        Names of built-in models, or scikit-learn estimators. Several models are compared, and the
        first is the headline. A dict gives estimators their names.
    target : str or list, default "label"
        The columns to predict. A name may be a pattern, such as "mood_*".
    task : {"classification", "tagging", "regression"}, optional
        The learning task. By default the target's values decide.
    contributions, learning_curve : bool, default False
        Also score the headline without each family, and on less data.
    protocol : {"kfold", "holdout", "draws", "column"}, optional
        How the tracks are split. By default by the table's published split, or else "kfold".
    folds, repeats, seed : int, default 5, 1 and 0
        The number of folds, how often the splits are drawn anew, and the seed of the draws.
    test_share : float, default 0.25
        The share of the tracks that is held out by "holdout" and "draws".
    split_column : str, default "split"
        The column that assigns each track to train, test or a fold, for the protocol "column".
    group_by : str, optional
        The column whose groups are kept apart, or "none". By default the artist.
    client, scheduler, scheduler_file, workers : optional
        Where the work runs, as for `extract`.
    notify : callable, optional
        A function that is called with each message. By default they go to the logger `mirdask`.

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
    return run_evaluation(table, _config(options))


def splits(
    table: "Location | pd.DataFrame", **options: Unpack[TrainOptions]
) -> list[tuple[Ints, Ints]]:
    """Return the splits that `evaluate` uses with these options, for scikit-learn's `cv`.

    Parameters
    ----------
    table : path, URL or DataFrame
        An OUT, or a data frame such as `read_features` returns.
    **options
        The options of `evaluate`.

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
    experiment = load_experiment(table, _config(options))
    design = experiment.design

    def table_rows(side: Ints) -> Ints:
        return experiment.dataset.table_rows(design.rows[side])

    return [
        (table_rows(split.train), table_rows(split.test)) for split in design.main_scheme.splits
    ]


def train(out: Location, **options: Unpack[TrainOptions]) -> Evaluation:
    """Do what `evaluate` does, then write the model, scores, predictions and report to `out`.

    The model that is saved is the headline's, which is the first comparison.

    Parameters
    ----------
    out : path or URL
        A folder that `extract` wrote.
    **options
        The options of `evaluate`, but no estimators. With `audio=False` the report has no clips.

    Returns
    -------
    Evaluation
        The scores, as `evaluate` returns them.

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
    return run_training(out, _config(options))


def _config(options: TrainOptions) -> TrainingConfig:
    """Apply the caller's options to the job, and gather those that say where the work runs."""
    remaining: dict[str, Any] = dict(options)
    job = load_job(remaining.pop("job", None))
    notify = remaining.pop("notify", None) or LogObserver().note
    client = remaining.pop("client", None)
    scheduler = remaining.pop("scheduler", None)
    scheduler_file = remaining.pop("scheduler_file", None)
    workers = remaining.pop("workers", None)
    model_names, estimators = _separate_models(remaining.pop("model", None))
    features = remaining.pop("features", None)
    if features is not None:
        remaining["feature_sets"] = [features, *(remaining.get("feature_sets") or ())]

    # What remains are values of `[train]`, and the job refuses a name that it does not know.
    job = job.with_training(models=model_names, **remaining)
    dask = DaskOptions(client, scheduler, scheduler_file, workers, job.cluster)
    return TrainingConfig(job=job, dask=dask, notify=notify, estimators=estimators)


def _separate_models(given: Any) -> tuple[Any, dict[str, Any]]:
    """Split the option `model` into the names of built-in models, and estimators by name.

    An estimator that is not given in a dict is named after its class, with a number if needed.
    """
    if isinstance(given, Mapping):
        return None, dict(given)
    models = given if isinstance(given, list | tuple) else [given]
    names = []
    estimators: dict[str, Any] = {}
    for model in models:
        if isinstance(model, str):
            names.append(model)
        elif model is not None:
            if isinstance(model, type) or not hasattr(model, "fit"):
                raise UsageError(
                    f"{model!r} is no model. Give a name, or an estimator such as SVC()."
                )
            name = type(model).__name__
            if name in estimators:
                name = f"{name} {len(estimators) + 1}"
            estimators[name] = model
    if not estimators:
        return given, {}
    return names or None, estimators
