"""Feature extraction as a step of a scikit-learn pipeline."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, TransformerMixin

from mirdask.arrays import Floats
from mirdask.errors import UsageError
from mirdask.extraction.in_process import AudioLike, feature_row, one_segment_job
from mirdask.job.file import Job, JobLike
from mirdask.job.sections import NamedSettings, Names
from mirdask.messages import LogObserver


class FeatureTransformer(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """A scikit-learn step from paths or arrays to a float32 matrix, with NaN for nulls.

    It learns nothing, and works in the calling process. An unusable track raises TrackError.

    Parameters
    ----------
    features : str, list or dict, default "mfcc,osc,omsc,cmm"
        Names of families, functions `f(signal, sample_rate)`, or `{name: settings}`.
    segment : str, default "full"
        The part of each track to use.
    sample_rate : int, optional
        The sample rate in Hz, if the tracks are given as arrays.
    job : str, path or dict, optional
        A shipped job's name, a TOML file, or a dict of that shape.

    Examples
    --------
    >>> mirdask.FeatureTransformer("mfcc").transform(["song.mp3"]).shape
    (1, 40)
    """

    def __init__(
        self,
        features: Names | NamedSettings | None = None,
        *,
        segment: str | None = None,
        sample_rate: int | None = None,
        job: JobLike = None,
    ) -> None:
        self.features = features
        self.segment = segment
        self.sample_rate = sample_rate
        self.job = job

    def fit(self, X: Iterable[AudioLike], y: object = None) -> Self:
        """Check the settings. There is nothing to learn."""
        self._job()
        return self

    def transform(self, X: Iterable[AudioLike]) -> Floats:
        """Compute the features of each track, as a (tracks, columns) matrix."""
        if len(getattr(X, "columns", ())) == 1:
            X = np.asarray(X)[:, 0]
        if isinstance(X, str) or hasattr(X, "columns"):
            raise UsageError("Give a list or a single column of paths or arrays, one a track.")
        job = self._job()
        notify = LogObserver().note
        rows = []
        for audio in X:
            settings, row = feature_row(audio, self.sample_rate, job, notify)
            job = replace(job, extraction=settings)  # it now knows the columns of any function
            self._columns = settings.columns()
            rows.append(np.frombuffer(row.values, np.float32))
        return np.array(rows, np.float32).reshape(len(rows), len(job.extraction.columns()))

    def get_feature_names_out(self, input_features: object = None) -> NDArray[np.object_]:
        """Return the names of the columns that `transform` gives."""
        settings = self._job().extraction
        if settings.families_without_columns() and not hasattr(self, "_columns"):
            raise UsageError(
                "A function's columns are known once it has run. Transform a track first."
            )
        return np.array(
            self._columns if settings.families_without_columns() else settings.columns(), object
        )

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        tags.input_tags.string = True
        return tags

    def _job(self) -> Job:
        return one_segment_job(self.job, self.features, self.segment)
