"""The protocol of a learning task, and the records that its methods exchange."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np

from mirdask.arrays import Bools, Floats, Ints
from mirdask.errors import MirdaskError
from mirdask.job.training import LabelSettings
from mirdask.learn.data.dataset import Dataset
from mirdask.learn.data.targets import Target, TargetTexts
from mirdask.learn.models.fit_input import FitInput, Truth
from mirdask.learn.models.frozen import Scorer
from mirdask.learn.tasks.answers import Answer
from mirdask.learn.tasks.results import HeldOut, Scored
from mirdask.messages import Notify, plural


class UsableTracks(NamedTuple):
    """The tracks that have both a truth and all their features."""

    #: Their positions in the dataset.
    rows: Ints
    #: The class of each, by which the splits are stratified. Without classes, all have class 0.
    classes: Ints
    class_names: list[str]


class FittedModel(NamedTuple):
    """A built-in model that a task has fitted."""

    scorer: Scorer
    #: Its scores on the synthetic rows, centred and with unit spread.
    synthetic_scores: Floats
    #: For tagging, the score above which each tag is chosen.
    thresholds: Floats | None = None


class MatchedTruth(NamedTuple):
    """The truth of another collection, in terms of a saved model's labels."""

    #: The labels that the collection has, in its own spelling.
    source_labels: list[str]
    #: The indices of the model's labels that are scored.
    scored_labels: list[int]
    #: The truth of each track of the collection, about the scored labels.
    truth: Truth
    #: For each track, whether it has a truth that the model could give.
    is_known: Bools


class Task(ABC):
    """One kind of learning: how its target is read, and its models fitted, scored and applied.

    A task has no state. A subclass sets the class attributes and defines the abstract methods,
    which are listed in the order in which a training calls them.

    Wherever a method takes `truth` and `held_out`, `truth` has a row for each held-out test.
    """

    #: The task's name in jobs, results and model files.
    name: ClassVar[str]
    #: Whether each track has exactly one of the labels. Only then can draws be balanced, a class
    #: go unscored, and a confidence be calibrated.
    has_classes: ClassVar[bool]
    #: The oldest format of the model file whose readers understand this task.
    model_format: ClassVar[int]
    result_type: ClassVar[type[Scored]]

    # Reading the target.

    @abstractmethod
    def read_target(self, texts: TargetTexts, notify: Notify) -> Target:
        """Parse the target columns."""

    @abstractmethod
    def check_model(self, kind: str) -> None:
        """Raise a UsageError if the built-in model `kind` cannot do this task."""

    @abstractmethod
    def usable_tracks(
        self, target: Target, has_features: Bools, settings: LabelSettings, notify: Notify
    ) -> UsableTracks:
        """Choose the tracks to learn from, and tell the user what is left out."""

    @abstractmethod
    def labels_and_truth(
        self, target: Target, usable: UsableTracks, groups: Ints, notify: Notify
    ) -> tuple[list[str], Truth]:
        """Return the labels that can be learnt, and the truth of each usable track about them."""

    # Fitting.

    @abstractmethod
    def fit(self, data: FitInput, label_count: int, synthetic_rows: Floats) -> FittedModel:
        """Fit a built-in model."""

    @abstractmethod
    def estimator_scores(
        self, estimator: Any, features: Floats, truth: Truth, unseen: Floats, label_count: int
    ) -> Floats:
        """Fit a user's estimator on `features`, and return its scores for the `unseen` rows."""

    def estimator_thresholds(self, label_count: int) -> Floats | None:
        """Return the thresholds that go with `estimator_scores`, if the task has thresholds."""
        return None

    # Scoring.

    @abstractmethod
    def score(self, truth: Truth, held_out: HeldOut, weights: Floats) -> float:
        """Return the main measure, with each test counted as often as `weights` says."""

    @abstractmethod
    def measures(
        self, truth: Truth, held_out: HeldOut, labels: Sequence[str], groups: Ints, inflation: float
    ) -> dict[str, Any]:
        """Return the fields of `result_type` that are measured, the interval among them.

        `groups` has the group of each test, and `inflation` multiplies the interval's variance.
        """

    @abstractmethod
    def prediction_columns(
        self, truth: Truth, held_out: HeldOut, labels: Sequence[str], sharpness: float
    ) -> dict[str, Any]:
        """Return this task's columns of the table of held-out predictions."""

    # Applying the saved model.

    @abstractmethod
    def outputs(self, scores: Floats, sharpness: float) -> Floats:
        """Turn (tracks, labels) scores into what the user is told: probabilities or values."""

    @abstractmethod
    def answer(
        self, track_id: str, labels: Sequence[str], outputs: Floats, chosen: Bools | None
    ) -> Answer:
        """Return a track's answer. `chosen` marks the labels that passed their thresholds."""

    @abstractmethod
    def no_answer(self, track_id: str, labels: Sequence[str], problem: str) -> Answer:
        """Return the answer for a track that could not be used."""

    @abstractmethod
    def match_truth(
        self,
        dataset: Dataset,
        columns: Sequence[str],
        labels: Sequence[str],
        settings: LabelSettings,
        notify: Notify,
    ) -> MatchedTruth:
        """Read another collection's target `columns`, and match them to a model's `labels`."""


def rows_with_features(has_truth: Bools, has_features: Bools, notify: Notify) -> Ints:
    """Return the tracks that have a truth and all features, and say how many lack features."""
    incomplete = int((has_truth & ~has_features).sum())
    if incomplete:
        problem = f"{plural(incomplete, 'track')} with null features, usually for being too short"
        if incomplete == has_truth.sum():
            raise MirdaskError(f"There are only {problem}. Try --features mfcc,osc.")
        notify(f"Left out {problem}.")
    return np.flatnonzero(has_truth & has_features)
