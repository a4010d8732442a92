"""A saved model's score on another collection, and what that shares with its training tracks."""

from typing import Any

import numpy as np

from mirdask.arrays import Ints
from mirdask.corpus.labels import label_key
from mirdask.errors import MirdaskError
from mirdask.job.training import LabelSettings
from mirdask.learn.data.classes import classes_of
from mirdask.learn.data.dataset import Dataset
from mirdask.learn.data.targets import read_target
from mirdask.learn.evaluation.experiment import Evaluation
from mirdask.learn.saved.saved_model import SavedModel
from mirdask.learn.splits.group_choice import artist_codes
from mirdask.learn.tasks import TASKS
from mirdask.learn.tasks.common import HeldOut
from mirdask.messages import Notify, join_first, plural


def score_on_collection(
    model: SavedModel, dataset: Dataset, segment: str, labels: LabelSettings, notify: Notify
) -> Evaluation:
    notes: list[str] = []

    def note(message: str) -> None:
        notes.append(message)
        notify(message)

    columns = model.settings.columns()
    tracks, scores = model.voted_scores(dataset.rows(segment, columns))
    if short := len(dataset) - len(tracks):
        note(f"Left out {plural(short, 'track')} with null features.")
    is_known, truth, outputs, shared = _truth(model, dataset, labels, note)
    scores, tracks = scores[is_known[tracks]][:, outputs], tracks[is_known[tracks]]
    if not len(tracks):
        raise MirdaskError(
            f"No track has what the model learnt: {join_first(model.labels)}. Rename the "
            "collection's "
            "labels with [labels] in a --job, or choose its column with --label-column."
        )
    chosen = None if model.thresholds is None else scores > model.thresholds[outputs]
    groups = artist_codes(dataset, tracks)
    scoring, names = TASKS[model.task], [model.labels[at] for at in outputs]
    units = np.arange(len(tracks)) if groups is None else groups
    shared |= _overlap(model, dataset, tracks, dataset.matrix(segment, columns)[tracks], note)
    result = scoring.Result(
        features=list(model.settings.features),
        segment=segment,
        model=model.result["model"],
        group_by="artist" if groups is not None and shared["artists"] == [] else "none",
        protocol="transfer",
        splits=1,
        tracks=len(tracks),
        groups=len(np.unique(units)),
        task=model.task,
        **scoring.measures(truth[tracks], HeldOut(tracks, scores, chosen), names, units, 1.0),
    )
    return Evaluation([result], notes, [], shared=shared)


def _truth(
    model: SavedModel, dataset: Dataset, labels: LabelSettings, note: Notify
) -> tuple[Any, Any, list[int], dict[str, Any]]:
    """Which tracks have a truth, that truth, and which of the model's outputs it is about."""
    place = {label_key(name): at for at, name in enumerate(model.labels)}
    wanted = [name for name in model.target if dataset.has(name)] or list(model.target)
    if model.task == "classification":
        texts = classes_of(dataset.text(wanted[0]), labels, note)
        theirs, outputs = sorted(set(filter(None, texts))), list(range(len(place)))
        truth: Any = np.array([place.get(label_key(text or ""), -1) for text in texts])
        is_known = truth >= 0
    else:
        target = read_target(dataset, wanted, model.task, note)
        assert target.values is not None
        theirs = target.names
        own = [at for at, name in enumerate(theirs) if label_key(name) in place]
        outputs, truth = [place[label_key(theirs[at])] for at in own], target.values[:, own]
        is_known = np.isfinite(truth).all(axis=1) & bool(own)
    keys = set(map(label_key, theirs))
    shared = [name for name in model.labels if label_key(name) in keys]
    only_model = [name for name in model.labels if name not in shared]
    only_source = [name for name in theirs if label_key(name) not in place]
    note(f"Shared labels: {join_first(shared, 12) or 'none'}.")
    if only_model:
        note(f"Only the model has {join_first(only_model, 12)}.")
    if only_source:
        note(f"Only the collection has {join_first(only_source, 12)}, which cannot be scored.")
    if unknown := int((~is_known).sum()):
        note(f"Left out {plural(unknown, 'track')} without a label or value that the model knows.")
    return (
        is_known,
        truth,
        outputs,
        {"labels": shared, "only_model": only_model, "only_source": only_source},
    )


def _overlap(
    model: SavedModel, dataset: Dataset, tracks: Ints, features: Any, note: Notify
) -> dict[str, Any]:
    if model.seen is None:
        note(
            "This model does not record its artists and recordings. Train it again to compare them."
        )
        return {"artists": None, "recordings": None}
    names, by_known = dataset.text("artist"), tracks[model.seen.has_artists(dataset)[tracks]]
    artists: list[str] | None = sorted({names[track] or "" for track in by_known})
    recordings = [dataset.track_ids[track] for track in tracks[model.seen.has_recordings(features)]]
    if not len(model.seen.artists) or not any(names):
        artists = None
        note("Artists are not known on both sides, so some may be shared.")
    elif artists:
        theirs = plural(len(by_known), "track")
        note(f"Shared artists: {len(artists):,}, with {theirs}: {join_first(artists)}.")
    else:
        note("Shared artists: none.")
    examples = f"{len(recordings):,}, such as {join_first(recordings, 3)}" if recordings else "none"
    note(f"Shared recordings: {examples}.")
    if artists or recordings:
        note("The model has learnt from those, so the score is inflated.")
    return {"artists": artists, "recordings": recordings}
