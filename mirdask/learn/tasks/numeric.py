"""What tagging and regression share: a truth that has a number for each track and label."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from mirdask.arrays import Bools, Floats, Ints
from mirdask.corpus.labels import label_key
from mirdask.errors import MirdaskError
from mirdask.job.training import LabelSettings
from mirdask.learn.data.dataset import Dataset
from mirdask.learn.data.targets import Target, target_texts
from mirdask.learn.models.fit_input import FitInput
from mirdask.learn.models.frozen import Scorer
from mirdask.learn.models.synthetic_rows import standardised_scores
from mirdask.learn.tasks.task import (
    FittedModel,
    MatchedTruth,
    Task,
    UsableTracks,
    rows_with_features,
)
from mirdask.messages import Notify, join_first, plural


class NumericTask(Task):
    """A task whose truth has the shape (tracks, labels). Its splits are not stratified.

    A subclass defines `scorable_labels` and `fit_scorer`, and the rest of the methods of `Task`.
    """

    has_classes = False
    # A reader of format 1 would take the labels for classes.
    model_format = 2

    @abstractmethod
    def scorable_labels(self, truth: Floats, groups: Ints) -> tuple[Bools, str]:
        """Return a mask of the labels that can be scored, and a phrase for what the others are."""

    @abstractmethod
    def fit_scorer(self, data: FitInput) -> tuple[Scorer, Floats | None]:
        """Fit a built-in model on a truth in float64. Return it with its thresholds, if any."""

    def usable_tracks(
        self, target: Target, has_features: Bools, settings: LabelSettings, notify: Notify
    ) -> UsableTracks:
        """Keep the tracks that have a value for every label, and put them all in one class."""
        has_values = np.asarray(np.isfinite(target.values).all(axis=1))
        if not has_values.any():
            raise MirdaskError("No track has a value in every target column. Name fewer.")
        if not has_values.all():
            notify(f"Left out {plural(int((~has_values).sum()), 'track')} without a value.")
        rows = rows_with_features(has_values, has_features, notify)
        # The name of the only class appears in messages about the folds.
        return UsableTracks(rows, np.zeros(len(rows), int), ["the tracks"])

    def labels_and_truth(
        self, target: Target, usable: UsableTracks, groups: Ints, notify: Notify
    ) -> tuple[list[str], Floats]:
        """Keep the labels that can be scored, and name the others in a message."""
        truth = target.values[usable.rows]
        is_scorable, fault = self.scorable_labels(truth, groups)
        dropped = join_first(compress(target.names, ~is_scorable), 10)
        if not is_scorable.any():
            raise MirdaskError(
                f"Every target is {fault}: {dropped}. Add tracks, or choose another."
            )
        if dropped:
            notify(f"Left out as {fault}: {dropped}.")
        return list(compress(target.names, is_scorable)), truth[:, is_scorable]

    def fit(self, data: FitInput, label_count: int, synthetic_rows: Floats) -> FittedModel:
        """Fit a built-in model. Its scores have a meaning of their own, and are not rescaled."""
        scorer, thresholds = self.fit_scorer(replace(data, truth=data.truth.astype(np.float64)))
        synthetic_scores = standardised_scores(scorer.scores(synthetic_rows, label_count))
        return FittedModel(scorer, synthetic_scores, thresholds)

    def match_truth(
        self,
        dataset: Dataset,
        columns: Sequence[str],
        labels: Sequence[str],
        settings: LabelSettings,
        notify: Notify,
    ) -> MatchedTruth:
        """Match the labels in any spelling. Only the labels that both sides have are scored."""
        index_of = {label_key(label): index for index, label in enumerate(labels)}
        target = self.read_target(target_texts(dataset, columns), notify)
        keys = [label_key(name) for name in target.names]
        shared = [column for column, key in enumerate(keys) if key in index_of]
        truth = target.values[:, shared]
        is_known = np.zeros(len(truth), bool)
        if shared:
            is_known = np.asarray(np.isfinite(truth).all(axis=1))
        return MatchedTruth(
            source_labels=target.names,
            scored_labels=[index_of[keys[column]] for column in shared],
            truth=truth,
            is_known=is_known,
        )
