"""Processing one file or array in the calling process, without Dask or a child process."""

import math
import os
from array import array
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mirdask.audio.decode import Audio, decode_array, decode_file
from mirdask.errors import TrackError, UsageError
from mirdask.extraction.worker.track import process_audio
from mirdask.features.analysis import Analysis
from mirdask.features.user_family import NamesFound
from mirdask.files.access import absolute
from mirdask.files.urls import Location
from mirdask.job.extraction import ExtractionSettings
from mirdask.job.file import Job, JobLike, load_job
from mirdask.job.sections import NamedSettings, Names
from mirdask.messages import Notify, join_first
from mirdask.store.format.outcomes import SegmentValues
from mirdask.summary.method import Span
from mirdask.summary.song import Song
from mirdask.text import redact, storable

AudioLike = Location | NDArray[Any]


def one_segment_job(
    job: Job | JobLike, features: Names | NamedSettings | None, segment: str | NamedSettings | None
) -> Job:
    """Return the job with these families and this segment, and with the user's code loaded.

    The job must give exactly one row for a track.
    """
    chosen = load_job(job).with_extraction(features, segment)
    if len(chosen.extraction.segments) > 1:
        raise UsageError(f"Choose one segment among {join_first(chosen.extraction.segments)}.")
    if chosen.extraction.has_windows:
        raise UsageError("Windows are many rows. Use extract or feature_bag for them.")
    return replace(chosen, extraction=chosen.extraction.loaded())


def load_audio(audio: AudioLike, sample_rate: int | None, job: Job) -> Audio:
    """Turn a file or an array into the job's analysis signal. Only an array has a `sample_rate`."""
    analysis_rate = job.extraction.analysis.sample_rate
    meters = job.extraction.meters()
    if not isinstance(audio, str | os.PathLike):
        if sample_rate is None:
            raise UsageError("An array needs its sample_rate, in Hz.")
        return decode_array(np.asarray(audio), sample_rate, analysis_rate, job.limits, meters)
    if sample_rate is not None:
        raise UsageError("A file has a rate of its own. Give sample_rate with arrays only.")
    try:
        return decode_file(absolute(audio), analysis_rate, job.limits, meters)
    except TrackError as error:
        raise TrackError(error.reason, f"{audio_name(audio)}: {error.message}") from None


def load_song(
    audio: AudioLike, sample_rate: int | None, job: Job, name: str, notify: Notify
) -> Song:
    """Decode a track for the summarisers, and report the decoder's warnings under `name`."""
    decoded = load_audio(audio, sample_rate, job)
    for warning in decoded.info.warnings:
        notify(f"{name}: {warning}.")
    analysis = job.extraction.analysis
    return Song(Analysis(decoded.samples, analysis.grid), analysis.seed)


def spans_by_segment(song: Song, job: Job) -> dict[str, list[Span]]:
    """Return the spans, in samples, that each of the job's segments chooses."""
    with np.errstate(all="ignore"):
        return {name: method.spans(song) for name, method in job.extraction.segments.items()}


def feature_row(
    audio: AudioLike, sample_rate: int | None, job: Job, notify: Notify
) -> tuple[ExtractionSettings, SegmentValues]:
    """Compute the one row of a job from `one_segment_job`, and pass its warnings to `notify`.

    Also returns the settings, which by then know the columns of the user's functions.
    """
    decoded = load_audio(audio, sample_rate, job)
    settings = job.extraction
    while True:
        try:
            (row,) = process_audio(decoded, settings).segments
            break
        except NamesFound as found:  # a function's first call only reveals its columns
            settings = settings.with_columns({found.family: found.names})
    for warning in row.warnings:
        notify(f"{audio_name(audio)}: {warning}.")
    return settings, row


def named_values(settings: ExtractionSettings, row: SegmentValues) -> dict[str, Any]:
    """Unpack a row's feature values into a dict by column name, with None for nulls."""
    numbers = [None if math.isnan(value) else value for value in array("f", row.values)]
    names = [*settings.columns(), *settings.other_columns()]
    return dict(zip(names, [*numbers, *row.others], strict=True))


def audio_name(audio: AudioLike) -> str:
    """Return how a message refers to a file or an array."""
    if isinstance(audio, str | os.PathLike):
        return storable(redact(str(audio)))
    return "The array"
