"""Scoring a saved model on another collection, and finding what the two have in common."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mirdask.arrays import Floats, Ints
from mirdask.corpus.labels import label_key
from mirdask.errors import MirdaskError
from mirdask.job.training import LabelSettings
from mirdask.learn.data.dataset import Dataset
from mirdask.learn.evaluation.experiment import Evaluation, NoteLog
from mirdask.learn.saved.footprint import TrainingFootprint
from mirdask.learn.saved.saved_model import SavedModel
from mirdask.learn.splits.groups import artist_codes
from mirdask.learn.tasks import TASKS
from mirdask.learn.tasks.results import HeldOut
from mirdask.messages import Notify, join_first, plural

_MOST_LISTED_LABELS = 12


def score_on_collection(
    model: SavedModel, dataset: Dataset, segment: str, labels: LabelSettings, notify: Notify
) -> Evaluation:
    """Score `model` on the tracks of `dataset` that have its features and a truth that it knows.

    `segment` is the dataset's name for the model's segment, and `labels` is the job's `[labels]`.
    The evaluation's `shared` lists the labels, artists and recordings that both sides have.
    """
    task = TASKS[model.task]
    notes = NoteLog(notify)
    columns = model.settings.columns()
    tracks, scores = model.voted_scores(dataset.rows(segment, columns))
    if len(tracks) < len(dataset):
        notes.add(f"Left out {plural(len(dataset) - len(tracks), 'track')} with null features.")

    # If the collection has none of the target columns, reading them raises an error that says so.
    target = [name for name in model.target if dataset.has(name)] or model.target
    matched = task.match_truth(dataset, target, model.labels, labels, notes.add)
    shared = _compare_labels(model.labels, matched.source_labels, notes.add)
    if not matched.is_known.all():
        unknown = plural(int((~matched.is_known).sum()), "track")
        notes.add(f"Left out {unknown} without a label or value that the model knows.")

    is_scored = matched.is_known[tracks]
    tracks = tracks[is_scored]
    if not len(tracks):
        raise MirdaskError(
            f"No track has what the model learnt: {join_first(model.labels)}. Rename the "
            "collection's labels with [labels] in a --job, or choose its column with "
            "--label-column."
        )
    scores = scores[is_scored][:, matched.scored_labels]
    chosen = None
    if model.thresholds is not None:
        chosen = scores > model.thresholds[matched.scored_labels]

    features = dataset.matrix(segment, columns)[tracks]
    shared |= _compare_tracks(model.seen, dataset, tracks, features, notes.add)
    artists = artist_codes(dataset, tracks)
    groups = np.arange(len(tracks)) if artists is None else artists
    artists_are_apart = artists is not None and shared["artists"] == []

    names = [model.labels[index] for index in matched.scored_labels]
    held_out = HeldOut(tracks, scores, chosen)
    result = task.result_type(
        features=list(model.settings.features),
        segment=segment,
        model=model.result["model"],
        group_by="artist" if artists_are_apart else "none",
        protocol="transfer",
        splits=1,
        tracks=len(tracks),
        groups=len(np.unique(groups)),
        task=task.name,
        **task.measures(matched.truth[tracks], held_out, names, groups, inflation=1.0),
    )
    return Evaluation(results=[result], notes=notes.messages, duplicates=[], shared=shared)


def _compare_labels(
    model_labels: Sequence[str], source_labels: Sequence[str], notify: Notify
) -> dict[str, Any]:
    """Return the labels that both sides have in any spelling, and those that only one side has."""
    model_keys = set(map(label_key, model_labels))
    source_keys = set(map(label_key, source_labels))
    shared = [name for name in model_labels if label_key(name) in source_keys]
    only_model = [name for name in model_labels if label_key(name) not in source_keys]
    only_source = [name for name in source_labels if label_key(name) not in model_keys]
    notify(f"Shared labels: {join_first(shared, _MOST_LISTED_LABELS) or 'none'}.")
    if only_model:
        notify(f"Only the model has {join_first(only_model, _MOST_LISTED_LABELS)}.")
    if only_source:
        listed = join_first(only_source, _MOST_LISTED_LABELS)
        notify(f"Only the collection has {listed}, which cannot be scored.")
    return {"labels": shared, "only_model": only_model, "only_source": only_source}


def _compare_tracks(
    footprint: TrainingFootprint | None,
    dataset: Dataset,
    tracks: Ints,
    features: Floats,
    notify: Notify,
) -> dict[str, Any]:
    """Return the artists and the recordings among `tracks` that the model was trained on.

    Either is None if that cannot be known. `features` has the model's columns for each track.
    """
    if footprint is None:
        notify(
            "This model does not record its artists and recordings. Train it again to compare them."
        )
        return {"artists": None, "recordings": None}
    artists = _shared_artists(footprint, dataset, tracks, notify)
    recordings = [dataset.track_ids[track] for track in tracks[footprint.has_recordings(features)]]
    if recordings:
        notify(f"Shared recordings: {len(recordings):,}, such as {join_first(recordings, 3)}.")
    else:
        notify("Shared recordings: none.")
    if artists or recordings:
        notify("The model has learnt from those, so the score is inflated.")
    return {"artists": artists, "recordings": recordings}


def _shared_artists(
    footprint: TrainingFootprint, dataset: Dataset, tracks: Ints, notify: Notify
) -> list[str] | None:
    """Return the artists of `tracks` that the model knows, or None if one side has no artists."""
    names = dataset.text("artist")
    if not len(footprint.artists) or not any(names):
        notify("Artists are not known on both sides, so some may be shared.")
        return None
    shared_tracks = tracks[footprint.has_artists(dataset)[tracks]]
    artists = sorted({names[track] or "" for track in shared_tracks})
    if artists:
        count = plural(len(shared_tracks), "track")
        notify(f"Shared artists: {len(artists):,}, with {count}: {join_first(artists)}.")
    else:
        notify("Shared artists: none.")
    return artists
