"""`summarize`: the spans that stand for one track."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from mirdask.audio.clips import clip_format, encode_for_listening
from mirdask.errors import UsageError
from mirdask.extraction.in_process import (
    AudioLike,
    audio_name,
    load_song,
    one_segment_job,
    spans_by_segment,
)
from mirdask.files.access import absolute, refuse_to_replace, write_bytes
from mirdask.files.urls import Location
from mirdask.job.file import Job, JobLike, load_job
from mirdask.messages import LogObserver, Notify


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
        The array's sample rate in Hz. Do not give it with a file.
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
        Receives each message. By default messages go to the logger `mirdask`.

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
    method_settings = dict(settings or {})
    if seconds is not None:
        method_settings["seconds"] = seconds
    chosen = load_job(job)
    if method is None:
        method = _default_method(chosen)
    chosen = one_segment_job(chosen, None, {method: method_settings})
    if clip is not None:
        if isinstance(audio, np.ndarray):
            raise UsageError("A clip is cut from a file. For an array, slice it by the spans.")
        clip_format(os.fspath(clip))  # refuses an unknown extension before the work is done
        refuse_to_replace(audio, clip)

    song = load_song(audio, sample_rate, chosen, audio_name(audio), notify or LogObserver().note)
    (sample_spans,) = spans_by_segment(song, chosen).values()
    rate = chosen.extraction.analysis.sample_rate
    spans = [(start / rate, stop / rate) for start, stop in sample_spans]
    if clip is not None and not isinstance(audio, np.ndarray):
        file_format = clip_format(os.fspath(clip))
        write_bytes(clip, encode_for_listening(absolute(audio), spans, file_format, chosen.limits))
    return spans


def _default_method(job: Job) -> str:
    """Return the job's only segment or, if the job names none, LexRank."""
    if "segments" not in job.document:
        return "lexrank"
    segments = one_segment_job(job, None, None).extraction.segments
    return next(iter(segments), "lexrank")
