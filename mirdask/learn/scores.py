"""A comparison's result, and confidence that means what it says."""

from dataclasses import dataclass, field

import numpy as np

from mirdask.arrays import Floats, Ints
from mirdask.learn.uncertainty import interval as interval


@dataclass(frozen=True)
class Result:
    """One comparison's scores. `confusion[true][predicted]` counts every test of every split."""

    features: list[str]
    segment: str
    model: str
    group_by: str
    accuracy: float
    #: 95%, for the accuracy on new groups.
    interval: tuple[float, float]
    balanced_accuracy: float
    labels: list[str]
    confusion: list[list[int]]
    protocol: str
    splits: int
    tracks: int
    groups: int
    #: The accuracy of always answering the class that is tested most.
    baseline: float = 0.0
    #: Classes that the saved model predicts, though no split both trained on and tested them.
    unscored: list[str] = field(default_factory=list)


def confusion_of(true: Ints, predicted: Ints, number: int) -> Ints:
    return np.bincount(true * number + predicted, minlength=number**2).reshape(number, number)


def balanced_accuracy(confusion: Ints) -> float:
    tested = confusion.sum(axis=1)
    return float((confusion.diagonal()[tested > 0] / tested[tested > 0]).mean())


def probabilities(scores: Floats, sharpness: float) -> Floats:
    weights = np.exp(sharpness * (scores - scores.max(axis=1, keepdims=True)))
    shares: Floats = weights / weights.sum(axis=1, keepdims=True)
    return shares


def calibrate(scores: Floats, true: Ints, tracks: int) -> float:
    """The softmax sharpness at which mean confidence in held-out tracks equals their accuracy.

    Likelihood would be ruled by a few far outliers, such as mislabelled tracks.
    """
    from scipy.optimize import brentq

    correct = (scores.argmax(axis=1) == true).mean()
    target = (correct * tracks + 1) / (tracks + 2)  # a perfect score on few tracks is no proof

    def excess(log_sharpness: float) -> float:
        return float(probabilities(scores, np.exp(log_sharpness)).max(axis=1).mean() - target)

    if excess(-30) >= 0 or excess(30) <= 0:
        return float(np.exp(-30)) if excess(-30) >= 0 else 1.0
    return float(np.exp(brentq(excess, -30, 30, xtol=1e-4)))
