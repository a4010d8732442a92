"""Turning scores into probabilities that are right about as often as they claim."""

import numpy as np

from mirdask.arrays import Floats, Ints

#: The natural logarithm of the sharpness is sought between minus this and plus this.
_LOG_SHARPNESS_LIMIT = 30


def probabilities(scores: Floats, sharpness: float) -> Floats:
    """Return the softmax of each row of class scores. `sharpness` is its inverse temperature."""
    weights = np.exp(sharpness * (scores - scores.max(axis=1, keepdims=True)))
    shares: Floats = weights / weights.sum(axis=1, keepdims=True)
    return shares


def sigmoid(logits: Floats) -> Floats:
    """Return the probability that each logit stands for. No logit is so large that it overflows."""
    return np.asarray(0.5 + 0.5 * np.tanh(logits / 2))


def calibrate(scores: Floats, truth: Ints, tracks: int) -> float:
    """Return the sharpness at which the mean confidence in held-out tracks equals their accuracy.

    `tracks` is the number of distinct tracks among the rows. The likelihood is not used, since it
    would be ruled by a few far outliers, such as mislabelled tracks.
    """
    from scipy.optimize import brentq

    accuracy = (scores.argmax(axis=1) == truth).mean()
    # One success and one failure are added, since a perfect score on few tracks is no proof.
    target = (accuracy * tracks + 1) / (tracks + 2)

    def overconfidence(log_sharpness: float) -> float:
        return float(probabilities(scores, np.exp(log_sharpness)).max(axis=1).mean() - target)

    lowest, highest = -_LOG_SHARPNESS_LIMIT, _LOG_SHARPNESS_LIMIT
    if overconfidence(lowest) >= 0:  # the model is no better than guessing
        return float(np.exp(lowest))
    if overconfidence(highest) <= 0:  # the scores are tied, and no sharpness separates them
        return 1.0
    return float(np.exp(brentq(overconfidence, lowest, highest, xtol=1e-4)))
