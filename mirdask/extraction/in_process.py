"""Processing one file or array in the calling process, without Dask."""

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
from mirdask.features.user_family import NamesFound
from mirdask.files.access import absolute
from mirdask.files.urls import Location
from mirdask.job.extraction import ExtractionSettings, NamedSettings, Names
from mirdask.job.file import Job, JobLike, load_job
from mirdask.messages import Notify, join_first
from mirdask.store.format.outcomes import SegmentValues
from mirdask.text import redact, storable

AudioLike = Location | NDArray[Any]


def one_segment_job(
    job: Job | JobLike, features: Names | NamedSettings | None, segment: str | NamedSettings | None
) -> Job:
    chosen = load_job(job).extracting(features, segment)
    if len(chosen.extraction.segments) > 1:
        raise UsageError(f"Choose one segment among {join_first(chosen.extraction.segments)}.")
    if chosen.extraction.has_windows:
        raise UsageError("Windows are many rows. Use extract or feature_bag for them.")
    return replace(chosen, extraction=chosen.extraction.loaded())


def load_audio(audio: AudioLike, sample_rate: int | None, job: Job) -> Audio:
    rate, meters = job.extraction.analysis.sample_rate, job.extraction.meters()
    if not isinstance(audio, str | os.PathLike):
        if sample_rate is None:
            raise UsageError("An array needs its sample_rate, in Hz.")
        return decode_array(np.asarray(audio), sample_rate, rate, job.limits, meters)
    if sample_rate is not None:
        raise UsageError("A file has a rate of its own. Give sample_rate with arrays only.")
    try:
        return decode_file(absolute(audio), rate, job.limits, meters)
    except TrackError as error:
        raise TrackError(error.reason, f"{audio_name(audio)}: {error.message}") from None


def feature_row(
    audio: AudioLike, sample_rate: int | None, job: Job, notify: Notify
) -> tuple[ExtractionSettings, SegmentValues]:
    """The row of a job with one segment, and its settings with any function's columns."""
    decoded, settings = load_audio(audio, sample_rate, job), job.extraction
    while True:
        try:
            (row,) = process_audio(decoded, settings).segments
            break
        except NamesFound as found:
            settings = settings.with_names({found.family: found.names})
    for warning in row.warnings:
        notify(f"{audio_name(audio)}: {warning}.")
    return settings, row


def named_values(settings: ExtractionSettings, row: SegmentValues) -> dict[str, Any]:
    numbers = (None if math.isnan(value) else value for value in array("f", row.values))
    names = [*settings.columns(), *settings.other_columns()]
    return dict(zip(names, [*numbers, *row.others], strict=True))


def audio_name(audio: AudioLike) -> str:
    is_file = isinstance(audio, str | os.PathLike)
    return storable(redact(str(audio))) if is_file else "The array"
