"""`evaluate_model`: scoring a saved model on another collection. Its command is `evaluate`."""

import tempfile
from dataclasses import replace
from typing import Any, Literal, Unpack

from mirdask.api.predict import load_model
from mirdask.cluster.options import DaskOptions
from mirdask.corpus.options import SourceKeywords, SourceOptions
from mirdask.extraction.config import RunConfig
from mirdask.extraction.run import extract_collection
from mirdask.files.urls import Location
from mirdask.job.file import Job, JobLike, load_job
from mirdask.learn.data.dataset import Dataset
from mirdask.learn.evaluation.experiment import Evaluation
from mirdask.learn.saved.saved_model import SavedModel
from mirdask.learn.saved.transfer import score_on_collection
from mirdask.messages import LogObserver, Observer, plural
from mirdask.prediction.labeller import Labeller
from mirdask.prediction.run import tables_at
from mirdask.store.format.schema import FEATURES
from mirdask.store.reader import Tables


def evaluate_model(
    model: SavedModel | Location,
    source: Location,
    *,
    job: Job | JobLike = None,
    label_from: Literal["path", "tag"] = "path",
    client: Any = None,
    scheduler: str | None = None,
    scheduler_file: str | None = None,
    workers: int | None = None,
    observer: Observer | None = None,
    **reading: Unpack[SourceKeywords],
) -> Evaluation:
    """Score a saved model on another collection, and say what the two share.

    Parameters
    ----------
    model : model, path or URL
        A model from `load_model`, a model.skops file, or the OUT that holds one.
    source : path or URL
        A labelled folder, manifest or archive, or an OUT.
    job : str, path or dict, optional
        Gives limits, a cluster, `[labels]` and any code of your own that the model needs.
    label_from : {"path", "tag"}, default "path"
        Labels come from the folders or the manifest, or from the genre tag.
    client, scheduler, scheduler_file, workers : optional
        Where the work runs, as for `extract`.
    observer : object, optional
        Has `note(message)` and `progress(done, total)`. By default messages go to the logger
        `mirdask`.
    **reading
        The options of `extract` on reading a source, such as `root`.

    Returns
    -------
    Evaluation
        The scores, as `evaluate` returns them. Its `shared` lists the labels, artists and
        recordings that the collection has in common with the training tracks.

    Raises
    ------
    UsageError
        An argument, the job or the manifest is wrong.
    MirdaskError
        No track has a label that the model knows.

    Examples
    --------
    >>> len(mirdask.evaluate_model("out", "out").shared["recordings"])
    24
    """
    saved = model if isinstance(model, SavedModel) else load_model(model)
    chosen = load_job(job)
    observer = observer or LogObserver()
    with tempfile.TemporaryDirectory() as out:
        tables = tables_at(source)
        if tables is None:
            dask = DaskOptions(client, scheduler, scheduler_file, workers)
            options = SourceOptions.of({"label_from": label_from, **reading})
            config = replace(
                RunConfig.for_job(chosen, dask, options, observer),
                settings=saved.settings.with_code_from(chosen.extraction),
            )
            extract_collection(source, out, config)
            tables = Tables(out)
        if failed := tables.counts().failures.total():
            observer.note(f"Left out {plural(failed, 'track')} that could not be used.")
        segment = Labeller(saved, saved.settings, False).matching_segment(tables)
        dataset = Dataset(tables.read(FEATURES), tables.settings)
    return score_on_collection(saved, dataset, segment, chosen.labels, observer.note)
