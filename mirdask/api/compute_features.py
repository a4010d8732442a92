"""`compute_features`: the feature values of one file or array."""

from typing import Any

from mirdask.extraction.in_process import AudioLike, feature_row, named_values, one_segment_job
from mirdask.job.file import Job, JobLike
from mirdask.job.sections import NamedSettings, Names
from mirdask.messages import LogObserver


def compute_features(
    audio: AudioLike,
    sample_rate: int | None = None,
    *,
    features: Names | NamedSettings | None = None,
    segment: str | None = None,
    job: Job | JobLike = None,
) -> dict[str, Any]:
    """Compute the feature columns of one file or array, in the calling process.

    Parameters
    ----------
    audio : path, URL or array
        An array is (samples,), (samples, channels) or (channels, samples), of floats in [-1, 1],
        int16 or int32.
    sample_rate : int, optional
        The array's sample rate in Hz. Do not give it with a file.
    features : str, list or dict, default "mfcc,osc,omsc,cmm"
        Names of families, functions `f(signal, sample_rate)`, or `{name: settings}`.
    segment : str, default "full"
        The part of the track to use, such as "middle".
    job : str, path or dict, optional
        A shipped job's name, a TOML file, or a dict of that shape.

    Returns
    -------
    dict
        Each column's value, as a table holds it. A value is None if the audio is too short for its
        family.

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
