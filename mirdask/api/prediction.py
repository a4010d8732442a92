"""Labelling tracks with a saved model."""

import json
import os
import tempfile
from contextlib import closing
from typing import Any

import numpy as np
import pyarrow as pa

from mirdask.api.observer import LogObserver
from mirdask.cluster.options import DaskOptions
from mirdask.corpus.listing import Listing
from mirdask.corpus.options import SourceOptions
from mirdask.corpus.places import absolute, facts_of, read_bytes
from mirdask.errors import MirdaskError, UsageError
from mirdask.extraction.crew import Crew, Work
from mirdask.extraction.pump import Observer, Results
from mirdask.job.extraction import ExtractionSettings
from mirdask.job.file import Job, JobLike, load_job
from mirdask.learn.dataset import Dataset
from mirdask.learn.model import Classifier, Prediction
from mirdask.members import split_chain
from mirdask.store.folder import open_folder
from mirdask.store.products import MODEL_FILE
from mirdask.store.reader import Tables, stored_run
from mirdask.store.records import Failed
from mirdask.store.schema import FAILURES, FEATURES
from mirdask.text import Location, Notify, count, describe, redact, some, storable


def load_model(path: Location) -> Classifier:
    """The model in a model.skops file, or in the OUT that holds one. No code in it is run."""
    location, name = absolute(path), storable(redact(os.fspath(path)))
    if not facts_of(location):
        location = f"{location}/{MODEL_FILE}"
    try:
        return Classifier.loads(read_bytes(location), name)
    except OSError as error:
        raise UsageError(
            f"Cannot read a model from {name}: {describe(error)}. "
            "Give the model.skops that `mirdask train OUT` wrote."
        ) from None


def predict(
    model: Classifier | Location,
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
    observer: Observer | None = None,
    **reading: Any,
) -> list[Prediction]:
    """A prediction for each track of a file, folder, manifest or OUT, in the order of their ids.

    `source` may also be a list of files. Features come from the model's own settings; `job` gives
    only limits and a cluster. `reading` is the other options of `extract` on reading a source.
    """
    classifier = model if isinstance(model, Classifier) else load_model(model)
    observer, chosen = observer or LogObserver(), load_job(job)
    if not isinstance(source, list) and (tables := _tables_at(absolute(source))):
        predictions = _from_tables(classifier, tables)
    else:
        dask = DaskOptions(client, scheduler, scheduler_file, workers, chosen.cluster)
        given = {"root": root, "path_column": path_column, "encoding": encoding, **reading}
        options = SourceOptions.of({**given, "label_from": "none"})
        with closing(_listing(source, options, observer.note)) as listing:
            work = Work(classifier.settings, chosen.limits, dask)
            predictions = _from_audio(classifier, listing, work, observer)
    return sorted(predictions, key=lambda prediction: prediction.track_id)


def _listing(source: Location | list[Any], reading: SourceOptions, notify: Notify) -> Listing:
    if not isinstance(source, list):
        return Listing(source, reading, notify)
    with tempfile.NamedTemporaryFile("w", suffix=".jsonl") as manifest:
        manifest.writelines(json.dumps({"path": os.fspath(file)}) + "\n" for file in source)
        manifest.flush()
        options = SourceOptions("none", reading.root or ".", require_all=True)
        return Listing(manifest.name, options, notify, search=False)


def _tables_at(location: str) -> Tables | None:
    if facts_of(location) or split_chain(location):
        return None
    for out in dict.fromkeys([location, location.removesuffix(f"/{FEATURES}")]):
        if stored_run(folder := open_folder(out)):
            return Tables(folder)
    return None


def _from_audio(
    model: Classifier, listing: Listing, work: Work, observer: Observer
) -> list[Prediction]:
    predictions: list[Prediction] = []
    warned: list[str] = []

    def classify(results: Results) -> None:
        ids, rows = [], []
        for track, outcome in results:
            if isinstance(outcome, Failed):
                predictions.append(_unusable(track.track_id, outcome.reason, outcome.message))
                continue
            ids.append(track.track_id)
            rows.append(np.frombuffer(outcome.segments[0].values, np.float32))
            warned.extend(f"{track.track_id} ({one})" for one in outcome.segments[0].warnings[:1])
        if ids:
            predictions.extend(model.classify(ids, np.array(rows)))

    with Crew(work, listing, observer) as crew:
        crew.run(iter(listing), len(listing), classify)
    _report_warnings(warned, observer.note)
    return predictions


def _report_warnings(warned: list[str], notify: Notify) -> None:
    if warned:
        notify(f"{count(len(warned), 'track')} with a warning: {some(sorted(warned), 3)}.")


def _from_tables(model: Classifier, tables: Tables) -> list[Prediction]:
    segment, columns = _matching_segment(model.settings, tables), model.settings.columns()

    def label(table: str, rows: pa.Table) -> list[Prediction]:
        if table == FAILURES or not len(rows):
            return [_unusable(**row) for row in rows.to_pylist()]
        dataset = Dataset(rows)
        return model.classify(dataset.track_ids, dataset.matrix(segment, columns))

    parts = tables.each({FEATURES: ["track_id", "segment", *columns], FAILURES: None}, label)
    return [prediction for part in parts.values() for prediction in part]


def _matching_segment(wanted: ExtractionSettings, tables: Tables) -> str:
    """The table's name for the model's segment. Other settings would give wrong labels."""
    stored, ((name, method),) = tables.settings, wanted.segments.items()
    name = next((own for own, one in stored.segments.items() if one == method), name)
    renamed = ExtractionSettings(wanted.analysis, wanted.features, {name: method})
    if differences := renamed.differences(stored.narrowed(wanted.features, [name])):
        raise MirdaskError(
            f"{tables.folder.name} does not hold what the model needs: {some(differences, 4)}. "
            "Give the music itself as SOURCE."
        )
    return name


def _unusable(track_id: str, reason: str, message: str) -> Prediction:
    return Prediction(track_id, problem=f"{reason}: {message}")
