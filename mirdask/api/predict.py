"""Labelling tracks with a saved model."""

import json
import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import Any

import pyarrow as pa

from mirdask.cluster.options import DaskOptions
from mirdask.corpus.listing import Listing, list_source
from mirdask.corpus.options import SourceOptions
from mirdask.errors import UsageError
from mirdask.extraction.dispatch.loop import Results
from mirdask.extraction.dispatch.pool import Work, WorkerPool
from mirdask.extraction.scratch_run import ScratchLocation, scratch_tables
from mirdask.files.access import absolute, file_info, read_bytes
from mirdask.files.members import split_chain
from mirdask.files.urls import Location
from mirdask.job.file import Job, JobLike, load_job
from mirdask.job.sections import NamedSettings, Names
from mirdask.learn.saved.saved_model import SavedModel
from mirdask.messages import LogObserver, Notify, Observer, describe_error, join_first, plural
from mirdask.notebook import Records
from mirdask.prediction.labeller import Labeller, abstaining
from mirdask.store.backend.folder import open_folder
from mirdask.store.format.outcomes import Extracted, Failed
from mirdask.store.format.schema import FEATURES, TableSchema
from mirdask.store.format.train_outputs import MODEL_FILE
from mirdask.store.reader import Tables, stored_run
from mirdask.text import redact, storable


def load_model(path: Location) -> SavedModel:
    """Read a saved model. No code in it is run.

    Parameters
    ----------
    path : path or URL
        A model.skops file, or the OUT that holds one.

    Returns
    -------
    Classifier
        With `labels`, `task`, `settings`, `result` and `probabilities(features)`.

    Raises
    ------
    MirdaskError
        The file is not there, is no model, or is from a newer release.

    Examples
    --------
    >>> mirdask.load_model("out").labels
    ['ballad', 'dance', 'funk', 'rock']
    """
    location, name = absolute(path), storable(redact(os.fspath(path)))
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
    source: Location | list[Location] | list[str],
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
        From `load_model`, or what that takes.
    source : path, URL or list
        A file, folder, manifest or OUT, or a list of files.
    job : str, path or dict, optional
        Gives only limits and a cluster.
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
        Named tuples in the order of their `track_id`: with `label`, `confidence` and `runner_up`,
        or for other tasks `values` and `tags`. That of an unusable track has a `problem`.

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
        job=load_job(job).extracting(features, segments),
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
    source: Location | list[Location] | list[str],
    interim: ScratchLocation | None,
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
    """As `predict`. The work in `interim` is kept until the block has dealt with the result."""
    classifier = model if isinstance(model, SavedModel) else load_model(model)
    observer, chosen = observer or LogObserver(), load_job(job)
    if min_confidence is not None and not (
        0 <= min_confidence <= 1 and classifier.task == "classification"
    ):
        raise UsageError("--min-confidence takes a number from 0 to 1, and a model of classes.")

    def ordered(predictions: list[Any]) -> list[Any]:
        predictions.sort(key=lambda prediction: prediction.track_id)
        return Records(abstaining(predictions, min_confidence) if min_confidence else predictions)

    tables = None if isinstance(source, list) else tables_at(absolute(source))
    labeller = Labeller.of(classifier, timeline, tables.settings if tables else chosen.extraction)
    if tables:
        yield ordered(labeller.from_tables(tables))
        return
    dask = DaskOptions(client, scheduler, scheduler_file, workers, chosen.cluster)
    work = Work(labeller.settings.trusted(chosen.extraction).loaded(), chosen.limits, dask)
    options = SourceOptions.of({**reading, "label_from": "none"})
    with closing(_listing(source, options, observer.note)) as listing, ExitStack() as stack:
        tables = None
        if interim and len(listing) > 1:  # one track leaves nothing to resume
            tables = stack.enter_context(scratch_tables(interim, listing, work, observer))
        if tables:
            yield ordered(_from_interim(labeller, listing, tables, observer.note))
        else:
            yield ordered(_from_audio(labeller, listing, work, observer))


def _listing(source: Location | list[Any], reading: SourceOptions, notify: Notify) -> Listing:
    if not isinstance(source, list):
        return list_source(source, reading, notify)
    with tempfile.NamedTemporaryFile("w", suffix=".jsonl") as manifest:
        manifest.writelines(json.dumps({"path": os.fspath(file)}) + "\n" for file in source)
        manifest.flush()
        options = SourceOptions("none", reading.root or ".", require_all=True)
        listing = list_source(manifest.name, options, notify, search=False)
    listing.name = "a list of files"  # the same in every run, unlike the manifest's
    return listing


def tables_at(location: str) -> Tables | None:
    if file_info(location) or split_chain(location):
        return None
    for out in dict.fromkeys([location, location.removesuffix(f"/{FEATURES}")]):
        if stored_run(folder := open_folder(out)):
            return Tables(folder)
    return None


def _from_audio(labeller: Labeller, listing: Listing, work: Work, observer: Observer) -> list[Any]:
    predictions: list[Any] = []
    warned: list[str] = []
    layout, (segment,) = TableSchema(work.settings, []), work.settings.segments

    def classify(results: Results) -> None:
        done = [(track, one) for track, one in results if isinstance(one, Extracted)]
        failed = [(track, one) for track, one in results if isinstance(one, Failed)]
        predictions.extend(labeller.of_rows(layout.features(done, "none"), segment))
        predictions.extend(labeller.unusable(t.track_id, f.reason, f.message) for t, f in failed)
        warned.extend(
            f"{t.track_id} ({w})" for t, one in done for w in one.segments[0].warnings[:1]
        )

    with WorkerPool(work, listing, observer) as crew:
        crew.run(iter(listing), len(listing), classify)
    _report_warnings(warned, observer.note)
    return predictions


def _from_interim(
    labeller: Labeller, listing: Listing, tables: Tables, notify: Notify
) -> list[Any]:
    """The table may still hold tracks that have gone out of reach since an earlier run."""

    def is_listed(track_id: str) -> bool:
        return any(listing.where("track_id = ?", track_id))

    def warned(_: str, rows: pa.Table) -> list[str]:
        found = (row for row in rows.to_pylist() if row["warnings"] and is_listed(row["track_id"]))
        return list(dict.fromkeys(f"{row['track_id']} ({row['warnings'][0]})" for row in found))

    parts = tables.each({FEATURES: ["track_id", "warnings"]}, warned)
    _report_warnings([one for part in parts.values() for one in part], notify)
    return [one for one in labeller.from_tables(tables) if is_listed(one.track_id)]


def _report_warnings(warned: list[str], notify: Notify) -> None:
    if warned:
        notify(f"{plural(len(warned), 'track')} with a warning: {join_first(sorted(warned), 3)}.")
