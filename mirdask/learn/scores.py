"""Accuracy with its interval, and confidence that means what it says."""

from dataclasses import dataclass

import numpy as np

from mirdask.arrays import Bools, Floats, Ints

_RESAMPLES = 1_000
_Z = 1.959964


@dataclass(frozen=True)
class Result:
    """One comparison's scores. `confusion[true][predicted]` counts every test of every split."""

    features: list[str]
    segment: str
    model: str
    group_by: str
    accuracy: float
    #: 95%, by resampling whole groups.
    interval: tuple[float, float]
    balanced_accuracy: float
    labels: list[str]
    confusion: list[list[int]]
    protocol: str
    splits: int
    tracks: int
    groups: int


def confusion_of(true: Ints, predicted: Ints, number: int) -> Ints:
    return np.bincount(true * number + predicted, minlength=number**2).reshape(number, number)


def balanced_accuracy(confusion: Ints) -> float:
    tested = confusion.sum(axis=1)
    return float((confusion.diagonal()[tested > 0] / tested[tested > 0]).mean())


def interval(correct: Bools, groups: Ints, tracks: int, seed: int) -> tuple[float, float]:
    """A percentile bootstrap over groups, never narrower than Wilson's interval for `tracks`.

    The bootstrap alone would claim certainty whenever every test came out right.
    """
    totals = np.column_stack([np.bincount(groups, correct), np.bincount(groups)])
    # Groups with equal totals are interchangeable, so only how many of each is drawn matters.
    kinds, numbers = np.unique(totals[totals[:, 1] > 0], axis=0, return_counts=True)
    drawn = np.random.default_rng(seed).multinomial(
        numbers.sum(), numbers / numbers.sum(), _RESAMPLES
    )
    hits, tests = (drawn @ kinds).T
    low, high = np.quantile(hits / tests, [0.025, 0.975])
    rate, prior = correct.mean(), _Z**2 / tracks
    centre = (rate + prior / 2) / (1 + prior)
    reach = np.sqrt(prior * rate * (1 - rate) + prior**2 / 4) / (1 + prior)
    return float(max(0, min(low, centre - reach))), float(min(1, max(high, centre + reach)))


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
