"""`summarize`: the spans that stand for one track."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from mirdask.audio.clips import clip_format, encode_for_listening
from mirdask.errors import UsageError
from mirdask.extraction.in_process import AudioLike, audio_name, load_audio, one_segment_job
from mirdask.features.analysis import Analysis
from mirdask.files.access import absolute, refuse_to_replace, write_bytes
from mirdask.files.urls import Location
from mirdask.job.file import Job, JobLike, load_job
from mirdask.messages import LogObserver, Notify
from mirdask.summary.song import Song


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
        (notify or LogObserver().note)(f"{audio_name(audio)}: {warning}.")
    (summariser,) = chosen.extraction.segments.values()
    with np.errstate(all="ignore"):
        found = summariser.spans(Song(Analysis(decoded.samples, analysis.grid), analysis.seed))
    spans = [(start / analysis.sample_rate, stop / analysis.sample_rate) for start, stop in found]
    if clip is not None and not isinstance(audio, np.ndarray):
        file_format = clip_format(os.fspath(clip))
        write_bytes(clip, encode_for_listening(absolute(audio), spans, file_format, chosen.limits))
    return spans
