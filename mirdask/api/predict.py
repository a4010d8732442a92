"""`predict` and `load_model`: labelling tracks with a saved model."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from mirdask.cluster.options import DaskOptions
from mirdask.corpus.options import SourceOptions
from mirdask.errors import UsageError
from mirdask.extraction.config import RunConfig
from mirdask.extraction.scratch_run import ScratchLocation
from mirdask.files.access import absolute, file_info, read_bytes
from mirdask.files.urls import Location
from mirdask.job.file import Job, JobLike, load_job
from mirdask.job.sections import NamedSettings, Names
from mirdask.learn.saved.saved_model import SavedModel
from mirdask.messages import Observer, describe_error
from mirdask.notebook import Records
from mirdask.prediction.labeller import Labeller, without_unsure_labels
from mirdask.prediction.run import PredictionSource, label_audio, tables_at
from mirdask.store.format.train_outputs import MODEL_FILE
from mirdask.text import redact, storable


def load_model(path: Location) -> SavedModel:
    """Read a saved model. No code in it is run.

    Parameters
    ----------
    path : path or URL
        A model.skops file, or the OUT that holds one.

    Returns
    -------
    SavedModel
        The model. It has `labels`, `task`, `settings`, `result` and `probabilities(features)`.

    Raises
    ------
    MirdaskError
        The file is not there, is no model, or is from a newer release.

    Examples
    --------
    >>> mirdask.load_model("out").labels
    ['ballad', 'dance', 'funk', 'rock']
    """
    location = absolute(path)
    name = storable(redact(os.fspath(path)))
    if not file_info(location):
        location = f"{location}/{MODEL_FILE}"
    try:
        return SavedModel.loads(read_bytes(location), name)
    except OSError as error:
        raise UsageError(
            f"Cannot read a model from {name}: {describe_error(error)}. "
            "Give the model.skops that `mirdask train OUT` wrote."
        ) from None


def predict(
    model: SavedModel | Location,
    source: PredictionSource,
    *,
    job: Job | JobLike = None,
    client: Any = None,
    scheduler: str | None = None,
    scheduler_file: str | None = None,
    workers: int | None = None,
    root: Location | None = None,
    path_column: str | None = None,
    encoding: str | None = None,
    partial: Location | None = None,
    features: Names | NamedSettings | None = None,
    segments: Names | NamedSettings | None = None,
    timeline: bool = False,
    min_confidence: float | None = None,
    observer: Observer | None = None,
    **reading: Any,
) -> list[Any]:
    """Label tracks with a saved model, whose own settings decide the features.

    Parameters
    ----------
    model : model, path or URL
        A model from `load_model`, a model.skops file, or the OUT that holds one.
    source : path, URL or list
        A file, folder, manifest or OUT, or a list of files.
    job : str, path or dict, optional
        A job that gives limits, a cluster, and any code or windows that the model needs.
    client, scheduler, scheduler_file, workers : optional
        Where the work runs, as for `extract`.
    root, path_column, encoding : optional
        As for `extract`.
    partial : path or URL, optional
        A folder for the unfinished work, from which the same call resumes. It is removed at the
        end. By default nothing is written.
    features, segments : optional
        Your own code, if the model was trained on any.
    timeline : bool, default False
        Label each window, with its start and end in seconds.
    min_confidence : float, optional
        From 0 to 1. A track below it gets no label.
    observer : object, optional
        Has `note(message)` and `progress(done, total)`. By default messages go to the logger
        `mirdask`.
    **reading
        The options of `extract` on reading a source, such as `root`.

    Returns
    -------
    list
        Named tuples, sorted by `track_id`. A classifier's have `label`, `confidence` and
        `runner_up`, and other models' have `values` and `tags`. If a track could not be used, its
        `problem` says why.

    Raises
    ------
    UsageError
        An argument, the job or the manifest is wrong.
    MirdaskError
        An OUT lacks the model's features, or the run cannot go on.

    Examples
    --------
    >>> mirdask.predict("out", "music/rock/band-1-take-1.flac")[0].label
    'rock'
    """
    with predicting(
        model,
        source,
        None if partial is None else ScratchLocation(partial),
        job=load_job(job).with_extraction(features, segments),
        timeline=timeline,
        min_confidence=min_confidence,
        client=client,
        scheduler=scheduler,
        scheduler_file=scheduler_file,
        workers=workers,
        observer=observer,
        root=root,
        path_column=path_column,
        encoding=encoding,
        **reading,
    ) as predictions:
        return predictions


@contextmanager
def predicting(
    model: SavedModel | Location,
    source: PredictionSource,
    scratch: ScratchLocation | None,
    *,
    job: Job | JobLike = None,
    timeline: bool = False,
    min_confidence: float | None = None,
    client: Any = None,
    scheduler: str | None = None,
    scheduler_file: str | None = None,
    workers: int | None = None,
    observer: Observer | None = None,
    **reading: Any,
) -> Iterator[list[Any]]:
    """Predict as `predict` does, and give the predictions to a `with` block.

    The scratch table is kept until the block has ended, so no work is lost if the block fails to
    write them.
    """
    saved = model if isinstance(model, SavedModel) else load_model(model)
    chosen = load_job(job)
    if min_confidence is not None and not (
        0 <= min_confidence <= 1 and saved.task == "classification"
    ):
        raise UsageError("--min-confidence takes a number from 0 to 1, and a model of classes.")

    if tables := tables_at(source):
        labeller = Labeller.for_model(saved, timeline, tables.settings)
        yield _as_result(labeller.from_tables(tables), min_confidence)
        return
    labeller = Labeller.for_model(saved, timeline, chosen.extraction)
    dask = DaskOptions(client, scheduler, scheduler_file, workers)
    options = SourceOptions.of({**reading, "label_from": "none"})
    config = replace(
        RunConfig.for_job(chosen, dask, options, observer),
        settings=labeller.settings.with_code_from(chosen.extraction).loaded(),
    )
    with label_audio(labeller, source, config, scratch) as predictions:
        yield _as_result(predictions, min_confidence)


def _as_result(predictions: list[Any], min_confidence: float | None) -> list[Any]:
    """Sort the predictions by track, and withhold the labels that are not sure enough."""
    predictions.sort(key=lambda prediction: prediction.track_id)
    if min_confidence:
        predictions = without_unsure_labels(predictions, min_confidence)
    return Records(predictions)
