"""What a model is given to be fitted on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mirdask.arrays import Bools, Floats, Ints
from mirdask.job.training import ModelSettings
from mirdask.learn.data.columns import FeatureColumn
from mirdask.learn.models.frozen import take_logs

#: What a model should answer: a class code for each row, or (rows, labels) numbers.
Truth = NDArray[Any]


class TuningSplit(NamedTuple):
    """The rows on which a model tries out its settings, and the rows by which it chooses one."""

    train_features: Floats
    train_truth: Truth
    test_features: Floats
    test_truth: Truth


@dataclass(frozen=True, kw_only=True)
class FitInput:
    """A model's settings, and the training rows of one fit."""

    model: ModelSettings
    #: (rows, columns). Each window of a track is a row.
    features: Floats
    truth: Truth
    #: The group of each row, which inner folds keep whole.
    groups: Ints
    columns: Sequence[FeatureColumn]
    seed: int = 0
    #: From the validation rows of a published split. Without it, a model tunes on inner folds.
    tuning: TuningSplit | None = None

    def logged_columns(self) -> Bools:
        """Return a mask of the columns whose logarithm the model takes."""
        takes_logs = self.model.log_magnitudes
        return np.array([takes_logs and column.is_magnitude for column in self.columns])

    def with_logs(self) -> "FitInput":
        """Return this input as the model sees it: in float64, with the logarithms taken."""
        logged = self.logged_columns()
        tuning = self.tuning
        if tuning:
            tuning = tuning._replace(
                train_features=take_logs(tuning.train_features, logged),
                test_features=take_logs(tuning.test_features, logged),
            )
        return replace(self, features=take_logs(self.features, logged), tuning=tuning)

    def tuning_split(self, train: Ints, test: Ints) -> TuningSplit:
        """Return some of the training rows as the two sides of an inner fold."""
        return TuningSplit(
            self.features[train], self.truth[train], self.features[test], self.truth[test]
        )
