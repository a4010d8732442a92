"""Classification: each track has exactly one class. The truth is its class code."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from mirdask.arrays import Bools, Floats, Ints
from mirdask.corpus.labels import label_key
from mirdask.errors import MirdaskError, UsageError
from mirdask.job.training import LabelSettings
from mirdask.learn.data.classes import classes_of
from mirdask.learn.data.dataset import Dataset
from mirdask.learn.data.targets import CLASSIFICATION, Target, TargetTexts
from mirdask.learn.intervals import accuracy_interval, effective_tracks
from mirdask.learn.models.confidence import probabilities
from mirdask.learn.models.fit_input import FitInput
from mirdask.learn.models.synthetic_rows import standardised_classifier
from mirdask.learn.models.user_estimators import class_scores
from mirdask.learn.tasks.answers import Prediction
from mirdask.learn.tasks.results import HeldOut, Scored
from mirdask.learn.tasks.task import (
    FittedModel,
    MatchedTruth,
    Task,
    UsableTracks,
    rows_with_features,
)
from mirdask.messages import Notify, plural


@dataclass(frozen=True, kw_only=True)
class Result(Scored):
    """The scores of a classifier. Shares run from 0 to 1."""

    measure: ClassVar = "accuracy"
    title: ClassVar = "accuracy"

    accuracy: float
    #: The mean of the recalls of the tested classes.
    balanced_accuracy: float
    #: The classes that were tested or predicted, in the order of `confusion`.
    labels: list[str]
    #: `confusion[true][predicted]` counts every test of every split.
    confusion: list[list[int]]
    #: Classes that the saved model predicts, though no split both trained on and tested them.
    unscored: list[str] = field(default_factory=list)

    def records(self) -> Sequence[Mapping[str, Any]]:
        """Return the confusion matrix, with a row for each true class."""
        records = []
        for label, counts in zip(self.labels, self.confusion, strict=True):
            by_predicted_class = dict(zip(self.labels, counts, strict=True))
            records.append({"true class": label, **by_predicted_class})
        return records


class Classification(Task):
    """Choosing one class for each track. The class with the highest score is the answer."""

    name = CLASSIFICATION
    has_classes = True
    model_format = 1
    result_type = Result

    def read_target(self, texts: TargetTexts, notify: Notify) -> Target:
        """Take the only target column as each track's label."""
        if len(texts) > 1:
            raise UsageError("Classification takes one column. Name one, or use --task tagging.")
        (labels,) = texts.values()
        return Target(columns=list(texts), names=[], values=np.array(labels, object))

    def check_model(self, kind: str) -> None:
        """Accept any kind, since every built-in model can classify."""

    def usable_tracks(
        self, target: Target, has_features: Bools, settings: LabelSettings, notify: Notify
    ) -> UsableTracks:
        """Apply `[labels]`, and keep the tracks that then have a class. Two classes must remain."""
        labels: list[str | None] = list(target.values)
        names = classes_of(labels, settings, notify)
        has_class = np.array([name is not None for name in names])
        if not has_class.any():
            if any(labels):
                raise MirdaskError("[labels] leaves no class. Drop fewer, or lower its min_tracks.")
            raise MirdaskError(
                "No track has a label. Extract from one folder a genre, from a manifest with a "
                "label column, or with --label-from tag; or name another column with --target."
            )
        if None in labels:
            notify(f"Left out {plural(labels.count(None), 'track')} without a label.")
        rows = rows_with_features(has_class, has_features, notify)
        class_names, classes = np.unique(np.array(names, object)[rows], return_inverse=True)
        if len(class_names) < 2:
            raise MirdaskError(
                f"Every usable track has the label {class_names[0]!r}, and a classifier needs two. "
                "If the genres are other folders, extract with --label-level N."
            )
        return UsableTracks(rows, classes, class_names.tolist())

    def labels_and_truth(
        self, target: Target, usable: UsableTracks, groups: Ints, notify: Notify
    ) -> tuple[list[str], Ints]:
        """Return all the classes. A class that is too small to score is still learnt."""
        return usable.class_names, usable.classes

    def fit(self, data: FitInput, label_count: int, synthetic_rows: Floats) -> FittedModel:
        """Fit a classifier, and bring its scores to a common scale.

        A sharpness that is calibrated on the models of some folds then suits the saved model too.
        """
        # This imports most of scikit-learn, which only fitting needs.
        from mirdask.learn.models.classifiers import fit_classifier

        scorer, scores = standardised_classifier(fit_classifier(data), synthetic_rows, label_count)
        return FittedModel(scorer, scores)

    def estimator_scores(
        self, estimator: Any, features: Floats, truth: Ints, unseen: Floats, label_count: int
    ) -> Floats:
        """Give the class that the estimator predicts the highest score."""
        return class_scores(estimator, features, truth, unseen, label_count)

    def score(self, truth: Ints, held_out: HeldOut, weights: Floats) -> float:
        """Return the weighted accuracy."""
        return float(weights @ (held_out.scores.argmax(axis=1) == truth) / weights.sum())

    def measures(
        self, truth: Ints, held_out: HeldOut, labels: Sequence[str], groups: Ints, inflation: float
    ) -> dict[str, Any]:
        """Measure the accuracies and the confusion. The baseline is the most tested class."""
        predicted = held_out.scores.argmax(axis=1)
        correct = predicted == truth
        count = len(labels)
        confusion = np.bincount(truth * count + predicted, minlength=count**2).reshape(count, count)
        tests = confusion.sum(axis=1)
        recalls = confusion.diagonal()[tests > 0] / tests[tests > 0]
        shown = np.flatnonzero(confusion.sum(axis=0) + tests)
        tracks = effective_tracks(held_out.rows)
        return {
            "accuracy": float(correct.mean()),
            "interval": accuracy_interval(correct, groups, tracks, inflation=inflation),
            "balanced_accuracy": float(recalls.mean()),
            "labels": [labels[code] for code in shown.tolist()],
            "confusion": confusion[np.ix_(shown, shown)].tolist(),
            "baseline": float(tests.max() / len(truth)),
        }

    def prediction_columns(
        self, truth: Ints, held_out: HeldOut, labels: Sequence[str], sharpness: float
    ) -> dict[str, Any]:
        """Return the true class, the predicted class and the confidence of each test."""
        return {
            "label": [labels[code] for code in truth],
            "predicted": [labels[code] for code in held_out.scores.argmax(axis=1)],
            "confidence": probabilities(held_out.scores, sharpness).max(axis=1),
        }

    def outputs(self, scores: Floats, sharpness: float) -> Floats:
        """Return the calibrated probability of each class."""
        return probabilities(scores, sharpness)

    def answer(
        self, track_id: str, labels: Sequence[str], outputs: Floats, chosen: Bools | None
    ) -> Prediction:
        """Name the two likeliest classes."""
        best, second = np.argsort(-outputs, kind="stable")[:2]
        return Prediction(
            track_id=track_id,
            label=labels[best],
            confidence=float(outputs[best]),
            runner_up=labels[second],
            runner_up_confidence=float(outputs[second]),
        )

    def no_answer(self, track_id: str, labels: Sequence[str], problem: str) -> Prediction:
        """Return a prediction without a label."""
        return Prediction(track_id, problem=problem)

    def match_truth(
        self,
        dataset: Dataset,
        columns: Sequence[str],
        labels: Sequence[str],
        settings: LabelSettings,
        notify: Notify,
    ) -> MatchedTruth:
        """Match the classes in any spelling. The model may still answer with any of its classes."""
        code_of = {label_key(label): code for code, label in enumerate(labels)}
        names = classes_of(dataset.text(columns[0]), settings, notify)
        truth = np.array([code_of.get(label_key(name or ""), -1) for name in names])
        return MatchedTruth(
            source_labels=sorted(set(filter(None, names))),
            scored_labels=list(range(len(code_of))),
            truth=truth,
            is_known=truth >= 0,
        )
