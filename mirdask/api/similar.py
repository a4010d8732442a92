"""The stored tracks that are nearest to one."""

import os
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from mirdask.api.query import run_query
from mirdask.errors import MirdaskError, UsageError
from mirdask.extraction.in_process import load_audio
from mirdask.extraction.worker.track import process_audio
from mirdask.files.access import absolute, file_info, write_bytes
from mirdask.files.urls import Location
from mirdask.job.extraction import Names
from mirdask.job.file import load_job
from mirdask.job.sections import split_names
from mirdask.learn.data.dataset import Dataset
from mirdask.learn.neighbours import nearest
from mirdask.messages import LogObserver, Notify, join_first
from mirdask.notebook import Records
from mirdask.report.playlist import playlist_lines
from mirdask.store.format.schema import FEATURES
from mirdask.store.reader import Tables
from mirdask.text import fold, redact, storable


class Neighbour(NamedTuple):
    track_id: str
    label: str | None
    artist: str | None
    distance: float


def similar(
    out: Location,
    track: Location,
    *,
    count: int = 10,
    features: Names | None = None,
    segment: str | None = None,
    where: str | None = None,
    playlist: Location | None = None,
    notify: Notify | None = None,
) -> list[Neighbour]:
    """The stored tracks that are nearest to one.

    Parameters
    ----------
    out : path or URL
        A folder that `extract` wrote.
    track : str or path
        An id or a path in the table, or any audio file.
    count : int, default 10
        How many to give.
    features : str or list, optional
        By default all families that describe the sound.
    segment : str, optional
        By default "full", or else the first.
    where : str, optional
        An SQL condition on the table's columns.
    playlist : path, optional
        An M3U file to write.
    notify : callable, optional
        Is given each message. By default they go to the logger `mirdask`.

    Returns
    -------
    list
        Named tuples of `track_id`, `label`, `artist` and `distance`, in standard deviations.

    Raises
    ------
    UsageError
        There is no such track, or the condition is wrong.

    Examples
    --------
    >>> len(mirdask.similar("out", "song.mp3", count=3, where="label = 'funk'"))
    3
    """
    if playlist and not os.fspath(playlist).lower().endswith((".m3u", ".m3u8")):
        raise UsageError(f"{playlist} is no name for a playlist. End it in .m3u or .m3u8.")
    tables, track, notify = Tables(out), os.fspath(track), notify or LogObserver().note
    dataset = Dataset(tables.read(FEATURES), tables.settings)
    families = split_names(features) if features else dataset.acoustic_families()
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
    allowed = _meeting(out, where) if where else None
    chosen = (
        (row, round(float(distance), 4))
        for row, distance in zip(rows, distances, strict=True)
        if row != own and (allowed is None or dataset.track_ids[row] in allowed)
    )
    found = list(islice(chosen, count))
    labels, artists = dataset.text("label"), dataset.text("artist")
    if playlist:
        paths, seconds = dataset.values("path"), dataset.values("duration_s")
        titles = dataset.text("tag_title") if dataset.has("tag_title") else [None] * len(paths)
        names = {row: [artists[row], titles[row] or dataset.track_ids[row]] for row, _ in found}
        entries = ((paths[r], " - ".join(filter(None, names[r])), seconds[r]) for r in names)
        write_bytes(playlist, "".join(f"{line}\n" for line in playlist_lines(entries)).encode())
    return Records(
        Neighbour(dataset.track_ids[r], labels[r], artists[r], distance) for r, distance in found
    )


def _meeting(out: Location, condition: str) -> set[str]:
    with run_query(
        out, f"select distinct track_id from features where (\n{condition}\n)"
    ) as result:
        return {row[0] for row in result[1]}


def _find(dataset: Dataset, track: str) -> int | None:
    """The track's row, or None for a file that is not in the table."""
    location = absolute(track)
    for wanted, known in ((track, dataset.track_ids), (location, dataset.values("path"))):
        for spelling in (wanted, storable(redact(wanted))):
            if spelling in known:
                return known.index(spelling)
    if file_info(location):
        return None
    stem = fold(os.path.splitext(os.path.basename(track))[0])
    alike = [track_id for track_id in dataset.track_ids if stem in fold(track_id)]
    raise UsageError(
        f"{storable(redact(track))} is no track of the table and no file. "
        f"Give a track_id, such as {join_first(alike or dataset.track_ids[:1], 3)}."
    )
