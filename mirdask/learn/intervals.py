"""How far an accuracy may lie from the one that new groups would give."""

import numpy as np

from mirdask.arrays import Bools, Floats, Ints

_Z = 1.959964
# Nodes for integrating over the correlation within groups. Squaring puts more of them near zero,
# where large groups are most sensitive; the roots are then the weights of a flat prior.
_ROOTS = (np.arange(40) + 0.5) / 40
_CORRELATIONS = _ROOTS**2
_STEPS = (np.arange(16) + 0.5) / 16


def interval(
    correct: Bools, groups: Ints, tracks: float, seed: int = 0, *, inflation: float = 1.0
) -> tuple[float, float]:
    """95%, for tests that are worth `tracks` distinct tracks. Nothing is random: `seed` is unused.

    Tracks of a group succeed and fail together, so they count as fewer independent ones. A few
    groups cannot tell how many fewer, so Jeffreys' interval is averaged over every answer, each by
    its probability. `inflation` multiplies the variance, for tests that share training rows.
    """
    from scipy.optimize import brentq
    from scipy.special import betainc

    totals = np.column_stack([np.bincount(groups, correct), np.bincount(groups)])
    hits, sizes = totals[totals[:, 1] > 0].T * tracks / len(correct)
    rate = float(correct.mean())
    independent = tracks / (1 + _CORRELATIONS * max(0, sizes @ sizes / tracks - 1))
    weights = _correlation_posterior(hits, sizes, independent)
    right, wrong = np.outer([rate, 1 - rate], independent / inflation) + 0.5

    def quantile(share: float) -> float:
        return float(brentq(lambda x: weights @ betainc(right, wrong, x) - share, 0, 1))

    # The groups' own scatter is a floor that holds even when their accuracies are not beta-shaped.
    scatter = float(np.square((hits - rate * sizes) / tracks).sum())
    worth = min(tracks, rate * (1 - rate) / scatter) if scatter and 0 < rate < 1 else tracks
    low, high = _wilson(rate, worth / inflation)
    return max(0.0, min(low, rate, quantile(0.025))), min(1.0, max(high, rate, quantile(0.975)))


def _correlation_posterior(hits: Floats, sizes: Floats, independent: Floats) -> Floats:
    """The probability of each of `_CORRELATIONS`, if the groups' hits are beta-binomial."""
    from scipy.special import betaln, logsumexp, softmax

    kinds, numbers = np.unique(np.column_stack([hits, sizes - hits]), axis=0, return_counts=True)
    # The mean is integrated out as an angle: Jeffreys' prior is flat there, and the error is even.
    centre, reach = np.arcsin(np.sqrt(hits.sum() / sizes.sum())), 2.5 / np.sqrt(independent)
    first, last = np.clip([centre - reach, centre + reach], 0, np.pi / 2)
    means = np.sin(first[:, None] + np.outer(last - first, _STEPS)) ** 2
    a, b = (np.array([means, 1 - means]) * (1 / _CORRELATIONS - 1)[:, None])[..., None]
    likelihoods = (betaln(a + kinds[:, 0], b + kinds[:, 1]) - betaln(a, b)) @ numbers
    return np.asarray(softmax(logsumexp(likelihoods, axis=1) + np.log(_ROOTS * (last - first))))


def _wilson(rate: float, trials: float) -> tuple[float, float]:
    prior = _Z**2 / trials
    centre = (rate + prior / 2) / (1 + prior)
    reach = (prior * rate * (1 - rate) + prior**2 / 4) ** 0.5 / (1 + prior)
    return centre - reach, centre + reach


def effective_tracks(tested: Ints) -> float:
    """How many tracks the tested rows are worth, when some come up more often (Kish's formula)."""
    times = np.bincount(tested)
    return float(times.sum() ** 2 / (times @ times))


def shared_training_inflation(probe_scores: Floats, trained_per_test: float) -> float:
    """From 1 to 2: what cross-validation does to the variance that independent groups would give.

    Two groups each help to train the model that tests the other. So the part of a score that is due
    to the luck of the training set counts twice. The jackknife finds that part, from how much the
    splits' models differ in `probe_scores`, (splits, probes, classes) of unit spread.
    `trained_per_test` is the size of the training sides over that of the test sides.
    """
    if len(probe_scores) < 2:
        return 1.0
    disagreement = probe_scores.var(axis=0, ddof=1).mean()
    # All splits draw on one collection, so they differ less than separate collections would.
    return 1 + min(1.0, float(disagreement * trained_per_test))
