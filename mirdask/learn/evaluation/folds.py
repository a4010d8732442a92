"""Fitting and testing one model on some splits: the unit of work that goes to Dask."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mirdask.arrays import Bools, Floats, Ints
from mirdask.job.training import ModelSettings
from mirdask.learn.data.columns import FeatureColumn
from mirdask.learn.data.windows import Rows, mean_by_track
from mirdask.learn.models.fit_input import FitInput, Truth, TuningSplit
from mirdask.learn.models.synthetic_rows import make_synthetic_rows, standardised_scores
from mirdask.learn.splits.protocols import Split
from mirdask.learn.tasks.results import HeldOut
from mirdask.learn.tasks.task import Task


@dataclass(frozen=True, kw_only=True)
class FoldBatch:
    """All that a worker needs to fit and test one comparison's model on some splits.

    `features`, `truth` and `groups` have an entry for each usable track, and the splits index them.
    """

    task: Task
    model: ModelSettings
    #: A user's scikit-learn estimator, which is fitted instead of `model`.
    estimator: Any = None
    features: Floats
    columns: Sequence[FeatureColumn]
    #: The rows of the windows, if tracks have several. `features` then holds their means.
    windows: Rows | None = None
    truth: Truth
    label_count: int
    groups: Ints
    splits: Sequence[Split]
    #: The validation tracks of a published split.
    validation: Ints | None = None
    seed: int

    def rows_of(self, tracks: Ints) -> tuple[Floats, Ints]:
        """Return the feature rows of these tracks, and the track that each row belongs to."""
        if self.windows is None:
            return self.features[tracks], tracks
        rows = self.windows.of_tracks(tracks)
        return rows.values, tracks[rows.tracks]

    def fit_input(self, tracks: Ints) -> FitInput:
        """Return what the built-in model needs to be fitted on these tracks."""
        features, track_of_row = self.rows_of(tracks)
        return FitInput(
            model=self.model,
            features=features,
            truth=self.truth[track_of_row],
            groups=self.groups[track_of_row],
            columns=self.columns,
            seed=self.seed,
            tuning=self._tuning_split(tracks),
        )

    def synthetic_rows(self) -> Floats:
        """Return the synthetic rows, which are the same for every batch of a comparison."""
        return make_synthetic_rows(self.features, self.seed)

    def _tuning_split(self, tracks: Ints) -> TuningSplit | None:
        """Return the split that tunes a model on the validation tracks, if there are any."""
        if self.validation is None or not len(self.validation):
            return None
        # The saved model's tracks include the validation tracks.
        train = tracks[~np.isin(tracks, self.validation)]
        return TuningSplit(
            train_features=self.features[train],
            train_truth=self.truth[train],
            test_features=self.features[self.validation],
            test_truth=self.truth[self.validation],
        )


class Fold(NamedTuple):
    """What the model of one split makes of the split's test tracks, and of the synthetic rows."""

    #: (test tracks, labels).
    scores: Floats
    #: (synthetic rows, labels), centred and with unit spread.
    synthetic_scores: Floats
    #: For tagging, which of `scores` passed their thresholds.
    chosen: Bools | None = None


def run_folds(batch: FoldBatch) -> list[Fold]:
    """Fit and test a model for each split of the batch."""
    synthetic_rows = batch.synthetic_rows()
    return [_run_fold(batch, split, synthetic_rows) for split in batch.splits]


def _run_fold(batch: FoldBatch, split: Split, synthetic_rows: Floats) -> Fold:
    """Fit a model on one split's training side, and score the tracks of its test side."""
    task = batch.task
    test_rows, track_of_row = batch.rows_of(split.test)
    if batch.estimator is None:
        fitted = task.fit(batch.fit_input(split.train), batch.label_count, synthetic_rows)
        row_scores = fitted.scorer.scores(test_rows, batch.label_count)
        synthetic_scores = fitted.synthetic_scores
        thresholds = fitted.thresholds
    else:
        row_scores, synthetic_scores = _run_estimator(batch, split.train, test_rows, synthetic_rows)
        thresholds = task.estimator_thresholds(batch.label_count)
    scores = mean_by_track(row_scores, track_of_row)
    chosen = None if thresholds is None else scores > thresholds
    return Fold(scores, synthetic_scores, chosen)


def _run_estimator(
    batch: FoldBatch, train: Ints, test_rows: Floats, synthetic_rows: Floats
) -> tuple[Floats, Floats]:
    """Fit the user's estimator. Return its scores of the test rows and of the synthetic rows."""
    features, track_of_row = batch.rows_of(train)
    unseen = np.vstack([test_rows, synthetic_rows])
    scores = batch.task.estimator_scores(
        batch.estimator, features, batch.truth[track_of_row], unseen, batch.label_count
    )
    test_scores, synthetic_scores = np.split(scores, [len(test_rows)])
    # A class that training never saw scores -inf.
    return test_scores, standardised_scores(np.nan_to_num(synthetic_scores, neginf=0))


def join_folds(splits: Sequence[Split], folds: Sequence[Fold]) -> HeldOut:
    """Join the test sides of the splits, and the scores that their folds gave them."""
    rows = np.concatenate([split.test for split in splits])
    scores = np.concatenate([fold.scores for fold in folds])
    chosen = [fold.chosen for fold in folds if fold.chosen is not None]
    return HeldOut(rows, scores, np.concatenate(chosen) if chosen else None)
