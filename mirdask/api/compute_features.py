"""One file or array, in this process."""

import math
import os
from array import array
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mirdask.audio.clips import clip_format, encode_for_listening
from mirdask.audio.decode import Audio, decode_array, decode_file
from mirdask.errors import TrackError, UsageError
from mirdask.extraction.worker.track import process_audio
from mirdask.features.analysis import Analysis
from mirdask.features.user_family import NamesFound
from mirdask.files.access import absolute, refuse_to_replace, write_bytes
from mirdask.files.urls import Location
from mirdask.job.extraction import ExtractionSettings, NamedSettings, Names
from mirdask.job.file import Job, JobLike, load_job
from mirdask.messages import LogObserver, Notify, join_first
from mirdask.store.format.outcomes import SegmentValues
from mirdask.summary.song import Song
from mirdask.text import redact, storable

AudioLike = Location | NDArray[Any]


def compute_features(
    audio: AudioLike,
    sample_rate: int | None = None,
    *,
    features: Names | NamedSettings | None = None,
    segment: str | None = None,
    job: Job | JobLike = None,
) -> dict[str, Any]:
    """The feature columns of one file or array, computed in this process.

    Parameters
    ----------
    audio : path, URL or array
        An array is (samples,), (samples, channels) or (channels, samples), of floats in [-1, 1],
        int16 or int32.
    sample_rate : int, optional
        Of an array, in Hz.
    features : str, list or dict, default "mfcc,osc,omsc,cmm"
        Names of families, functions `f(signal, sample_rate)`, or `{name: settings}`.
    segment : str, default "full"
        The part to use, such as "middle".
    job : str, path or dict, optional
        A shipped job's name, a TOML file, or a dict of that shape.

    Returns
    -------
    dict
        Each column's value, as a table holds it. None if the audio is too short for its family.

    Raises
    ------
    TrackError
        The audio cannot be used; `reason` says why.
    UsageError
        An argument, the job or the manifest is wrong.

    Examples
    --------
    >>> len(mirdask.compute_features("song.mp3", features="mfcc"))
    40
    """
    chosen = one_segment_job(job, features, segment)
    settings, row = feature_row(audio, sample_rate, chosen, LogObserver().note)
    return named_values(settings, row)


def summarize(
    audio: AudioLike,
    sample_rate: int | None = None,
    *,
    method: str | None = None,
    seconds: float | None = None,
    settings: Mapping[str, Any] | None = None,
    clip: Location | None = None,
    job: Job | JobLike = None,
    notify: Notify | None = None,
) -> list[tuple[float, float]]:
    """Choose the parts of a track that stand for it best.

    Parameters
    ----------
    audio : path, URL or array
        An array is (samples,), (samples, channels) or (channels, samples), of floats in [-1, 1],
        int16 or int32.
    sample_rate : int, optional
        Of an array, in Hz.
    method : str, optional
        A summariser, or one of the job's segments. By default the job's only one, or "lexrank".
    seconds : float, default 30
        The summary's length.
    settings : dict, optional
        The method's other parameters.
    clip : path, optional
        A .wav or .flac file to write, at the source's own rate and channels.
    job : str, path or dict, optional
        A shipped job's name, a TOML file, or a dict of that shape.
    notify : callable, optional
        Is given each message. By default they go to the logger `mirdask`.

    Returns
    -------
    list of tuple
        Each part's start and end, in seconds.

    Raises
    ------
    TrackError
        The audio cannot be used; `reason` says why.
    UsageError
        An argument, the job or the manifest is wrong.

    Examples
    --------
    >>> mirdask.summarize("song.mp3", method="begin", seconds=10)
    [(0.0, 10.0)]
    """
    table = {**(settings or {}), **({} if seconds is None else {"seconds": seconds})}
    chosen = load_job(job)
    if method is None:
        own = (
            one_segment_job(chosen, None, None).extraction.segments
            if "segments" in chosen.document
            else ()
        )
        method = next(iter(own), "lexrank")
    chosen = one_segment_job(chosen, None, {method: table})
    if clip is not None:
        if isinstance(audio, np.ndarray):
            raise UsageError("A clip is cut from a file. For an array, slice it by the spans.")
        clip_format(os.fspath(clip))
        refuse_to_replace(audio, clip)
    decoded, analysis = load_audio(audio, sample_rate, chosen), chosen.extraction.analysis
    for warning in decoded.findings.warnings:
        (notify or LogObserver().note)(f"{_name(audio)}: {warning}.")
    (summariser,) = chosen.extraction.segments.values()
    with np.errstate(all="ignore"):
        found = summariser.spans(Song(Analysis(decoded.samples, analysis.grid), analysis.seed))
    spans = [(start / analysis.sample_rate, stop / analysis.sample_rate) for start, stop in found]
    if clip is not None and not isinstance(audio, np.ndarray):
        file_format = clip_format(os.fspath(clip))
        write_bytes(clip, encode_for_listening(absolute(audio), spans, file_format, chosen.limits))
    return spans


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
        raise TrackError(error.reason, f"{_name(audio)}: {error.message}") from None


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
        notify(f"{_name(audio)}: {warning}.")
    return settings, row


def named_values(settings: ExtractionSettings, row: SegmentValues) -> dict[str, Any]:
    numbers = (None if math.isnan(value) else value for value in array("f", row.values))
    names = [*settings.columns(), *settings.other_columns()]
    return dict(zip(names, [*numbers, *row.others], strict=True))


def _name(audio: AudioLike) -> str:
    is_file = isinstance(audio, str | os.PathLike)
    return storable(redact(str(audio))) if is_file else "The array"
