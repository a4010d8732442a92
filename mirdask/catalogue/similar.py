"""Searching a table for the tracks whose features are nearest to those of a given track."""

import os
from collections.abc import Container, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mirdask.arrays import Floats
from mirdask.errors import MirdaskError, UsageError
from mirdask.extraction.in_process import load_audio
from mirdask.extraction.worker.track import process_audio
from mirdask.files.access import absolute, file_info
from mirdask.job.extraction import ExtractionSettings
from mirdask.job.file import load_job
from mirdask.job.sections import Names, split_names
from mirdask.learn.data.dataset import Dataset
from mirdask.learn.neighbours import nearest
from mirdask.messages import Notify, join_first
from mirdask.report.playlist import PlaylistEntry
from mirdask.text import fold, redact, storable

_MOST_SUGGESTED_IDS = 3


class Neighbour(NamedTuple):
    """A stored track that is near the given track.

    `distance` is the root mean square of the features' differences, in standard deviations.
    """

    track_id: str
    label: str | None
    artist: str | None
    distance: float


#: A row of a dataset, and its distance from the given track.
RankedRow = tuple[int, float]


def rank_by_distance(
    dataset: Dataset,
    settings: ExtractionSettings,
    track: str,
    *,
    features: Names | None,
    segment: str | None,
    notify: Notify,
) -> list[RankedRow]:
    """Return the dataset's rows from the nearest to the farthest, without `track` itself.

    `track` is an id or a path in the dataset, or else an audio file. The features of such a file
    are computed here, with the table's `settings`.
    """
    families = split_names(features) if features else dataset.acoustic_families()
    segment = dataset.matching_segments([segment])[0] if segment else dataset.main_segment
    matrix = dataset.matrix(segment, dataset.columns(families))
    track_row = _find_row(dataset, track)
    if track_row is None:
        query = _features_of_file(
            track, settings.restricted_to(families, [segment]), features, notify
        )
    else:
        query = matrix[track_row]
    rows, distances = nearest(matrix, query)
    if not len(rows):
        raise MirdaskError("That track's features are null. Choose others with --features.")
    ranking = zip(rows.tolist(), distances.tolist(), strict=True)
    return [(row, distance) for row, distance in ranking if row != track_row]


def keep_tracks(
    dataset: Dataset, ranking: Sequence[RankedRow], track_ids: Container[str]
) -> list[RankedRow]:
    """Return the rows of a ranking that belong to the given tracks."""
    return [(row, distance) for row, distance in ranking if dataset.track_ids[row] in track_ids]


def neighbours(dataset: Dataset, ranking: Sequence[RankedRow]) -> Iterator[Neighbour]:
    """Yield the id, label, artist and rounded distance of each row."""
    labels = dataset.text("label")
    artists = dataset.text("artist")
    for row, distance in ranking:
        yield Neighbour(dataset.track_ids[row], labels[row], artists[row], round(distance, 4))


def playlist_entries(dataset: Dataset, ranking: Sequence[RankedRow]) -> Iterator[PlaylistEntry]:
    """Yield a playlist entry for each row. A track without a title tag is named by its id."""
    artists = dataset.text("artist")
    paths = dataset.values("path")
    durations = dataset.values("duration_s")
    titles = dataset.text("tag_title") if dataset.has("tag_title") else [None] * len(dataset)
    for row, _ in ranking:
        title = titles[row] or dataset.track_ids[row]
        if artists[row]:
            title = f"{artists[row]} - {title}"
        yield PlaylistEntry(paths[row], title, durations[row])


def _find_row(dataset: Dataset, track: str) -> int | None:
    """Return the row whose id or path is `track`, or None for a file that is not in the table."""
    location = absolute(track)
    for name, stored_names in ((track, dataset.track_ids), (location, dataset.values("path"))):
        for spelling in (name, storable(redact(name))):
            if spelling in stored_names:
                return stored_names.index(spelling)
    if file_info(location):
        return None
    stem = fold(os.path.splitext(os.path.basename(track))[0])
    similar_ids = [track_id for track_id in dataset.track_ids if stem in fold(track_id)]
    examples = join_first(similar_ids or dataset.track_ids[:1], _MOST_SUGGESTED_IDS)
    raise UsageError(
        f"{storable(redact(track))} is no track of the table and no file. "
        f"Give a track_id, such as {examples}."
    )


def _features_of_file(
    file: str, settings: ExtractionSettings, features: Names | None, notify: Notify
) -> Floats:
    """Compute one vector of features for an audio file. Its windows are averaged.

    If the stored `settings` use user code, that code runs only if `features` names it too.
    """
    job = load_job(None).with_extraction(features)
    settings = settings.with_code_from(job.extraction)
    audio = load_audio(file, None, replace(job, extraction=settings))
    rows = process_audio(audio, settings).segments
    for warning in dict.fromkeys(warning for row in rows for warning in row.warnings):
        notify(f"{storable(redact(file))}: {warning}.")
    mean: Floats = np.mean([np.frombuffer(row.values, np.float32) for row in rows], axis=0)
    return mean
