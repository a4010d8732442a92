"""The stored tracks that are nearest to one."""

import os
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mirdask.api.single import load_audio
from mirdask.corpus.places import absolute, facts_of
from mirdask.errors import MirdaskError, UsageError
from mirdask.extraction.track import process_audio
from mirdask.job.extraction import Names
from mirdask.job.file import load_job
from mirdask.job.sections import split_names
from mirdask.learn.dataset import Dataset
from mirdask.learn.neighbours import nearest
from mirdask.store.reader import Tables
from mirdask.store.schema import FEATURES
from mirdask.text import Location, Notify, fold, redact, some, storable


class Neighbour(NamedTuple):
    track_id: str
    label: str | None
    artist: str | None
    distance: float


def similar_tracks(
    out: Location,
    track: str,
    *,
    most: int,
    features: Names | None,
    segment: str | None,
    notify: Notify,
) -> list[Neighbour]:
    """`track` is an id or a path in the table, or any audio file."""
    tables = Tables(out)
    dataset = Dataset(tables.read(FEATURES), tables.settings)
    families = split_names(features) if features else list(dataset.families)
    segment = dataset.matching_segments([segment])[0] if segment else dataset.main_segment
    matrix, own = dataset.matrix(segment, dataset.columns(families)), _find(dataset, track)
    if own is None:
        job = load_job(None).extracting(features)
        settings = tables.settings.narrowed(families, [segment]).trusted(job.extraction)
        done = process_audio(load_audio(track, None, replace(job, extraction=settings)), settings)
        for warning in dict.fromkeys(one for row in done.segments for one in row.warnings):
            notify(f"{storable(redact(track))}: {warning}.")
        query = np.mean([np.frombuffer(row.values, np.float32) for row in done.segments], axis=0)
    else:
        query = matrix[own]
    rows, distances = nearest(matrix, query)
    if not len(rows):
        raise MirdaskError("That track's features are null. Choose others with --features.")
    labels, artists = dataset.text("label"), dataset.text("artist")
    return [
        Neighbour(dataset.track_ids[row], labels[row], artists[row], round(float(distance), 4))
        for row, distance in zip(rows[: most + 1], distances, strict=False)
        if row != own
    ][:most]


def _find(dataset: Dataset, track: str) -> int | None:
    """The track's row, or None for a file that is not in the table."""
    location = absolute(track)
    for wanted, known in ((track, dataset.track_ids), (location, dataset.values("path"))):
        for spelling in (wanted, storable(redact(wanted))):
            if spelling in known:
                return known.index(spelling)
    if facts_of(location):
        return None
    stem = fold(os.path.splitext(os.path.basename(track))[0])
    alike = [track_id for track_id in dataset.track_ids if stem in fold(track_id)]
    raise UsageError(
        f"{storable(redact(track))} is no track of the table and no file. "
        f"Give a track_id, such as {some(alike or dataset.track_ids[:1], 3)}."
    )
