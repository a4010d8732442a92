"""Confidence that means what it says."""

import numpy as np

from mirdask.arrays import Floats, Ints
from mirdask.learn.intervals import interval as interval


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
