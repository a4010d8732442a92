"""One class a track."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from mirdask.arrays import Floats, Ints
from mirdask.learn.intervals import effective_tracks, interval
from mirdask.learn.models.confidence import probabilities
from mirdask.learn.tasks.common import HeldOut, Scored


@dataclass(frozen=True, kw_only=True)
class Result(Scored):
    """`confusion[true][predicted]` counts every test of every split."""

    measure: ClassVar = "accuracy"
    title: ClassVar = "accuracy"

    accuracy: float
    balanced_accuracy: float
    labels: list[str]
    confusion: list[list[int]]
    #: Classes that the saved model predicts, though no split both trained on and tested them.
    unscored: list[str] = field(default_factory=list)

    def records(self) -> Sequence[Mapping[str, Any]]:
        rows = zip(self.labels, self.confusion, strict=True)
        return [
            {"true class": label, **dict(zip(self.labels, row, strict=True))} for label, row in rows
        ]


def score(truth: Ints, held_out: HeldOut, weights: Floats) -> float:
    return float(weights @ (held_out.scores.argmax(axis=1) == truth) / weights.sum())


def measures(
    truth: Ints, held_out: HeldOut, names: Sequence[str], groups: Ints, inflation: float
) -> dict[str, Any]:
    predicted, number = held_out.scores.argmax(axis=1), len(names)
    confusion = np.bincount(truth * number + predicted, minlength=number**2).reshape(number, number)
    tested, correct = confusion.sum(axis=1), predicted == truth
    shown = np.flatnonzero(confusion.sum(axis=0) + tested)
    return {
        "accuracy": float(correct.mean()),
        "interval": interval(correct, groups, effective_tracks(held_out.rows), inflation=inflation),
        "balanced_accuracy": float((confusion.diagonal()[tested > 0] / tested[tested > 0]).mean()),
        "labels": [names[code] for code in shown.tolist()],
        "confusion": confusion[np.ix_(shown, shown)].tolist(),
        "baseline": float(tested.max() / len(truth)),
    }


def columns(
    truth: Ints, held_out: HeldOut, names: Sequence[str], sharpness: float
) -> dict[str, Any]:
    return {
        "label": [names[code] for code in truth],
        "predicted": [names[code] for code in held_out.scores.argmax(axis=1)],
        "confidence": probabilities(held_out.scores, sharpness).max(axis=1),
    }


def coverage(truth: Ints, held_out: HeldOut, sharpness: float) -> list[tuple[float, float, float]]:
    """For rising least confidences: the share of tracks that keep a label, and its accuracy."""
    confidence = probabilities(held_out.scores, sharpness).max(axis=1)
    correct = held_out.scores.argmax(axis=1) == truth
    kept = ((least, confidence >= least) for least in (0, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95))
    return [
        (least, float(own.mean()), float(correct[own].mean())) for least, own in kept if own.any()
    ]
