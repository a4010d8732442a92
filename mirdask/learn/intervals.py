"""Confidence intervals: how far a score may lie from the score that new groups would give.

Tracks of one group tend to succeed and fail together, so every interval here treats the group,
and not the track, as the unit that varies. All intervals are for 95%.
"""

from collections.abc import Callable

import numpy as np

from mirdask.arrays import Bools, Floats, Ints

#: The 97.5% quantile of the normal distribution.
_Z = 1.959964
# Nodes for integrating over the correlation within groups. Squaring puts more of them near zero,
# where large groups are most sensitive. The roots are then the weights of a flat prior.
_ROOTS = (np.arange(40) + 0.5) / 40
_CORRELATIONS = _ROOTS**2
#: Nodes for integrating over the mean accuracy, as shares of the range that is integrated.
_STEPS = (np.arange(16) + 0.5) / 16

# The bootstrap takes fewer resamples of a large table, so that it visits about this many cells.
_BOOTSTRAP_CELLS = 200_000_000
_MOST_RESAMPLES = 400
_FEWEST_RESAMPLES = 60


def accuracy_interval(
    correct: Bools, groups: Ints, tracks: float, *, inflation: float = 1.0
) -> tuple[float, float]:
    """Return the interval of an accuracy. Nothing in it is random.

    `correct` and `groups` have an entry for each test, and the tests are worth `tracks` distinct
    tracks. `inflation` multiplies the variance, for tests that share training rows.

    Tracks of a group count as fewer independent tracks. A few groups cannot tell how many fewer,
    so Jeffreys' interval is averaged over every correlation within groups, each weighted by its
    probability.
    """
    from scipy.optimize import brentq
    from scipy.special import betainc

    totals = np.column_stack([np.bincount(groups, correct), np.bincount(groups)])
    hits, sizes = totals[totals[:, 1] > 0].T * tracks / len(correct)
    rate = float(correct.mean())
    # For each correlation: how many independent tracks the tests are worth.
    independent = tracks / (1 + _CORRELATIONS * max(0, sizes @ sizes / tracks - 1))
    weights = _correlation_posterior(hits, sizes, independent)
    right, wrong = np.outer([rate, 1 - rate], independent / inflation) + 0.5

    def quantile(share: float) -> float:
        return float(brentq(lambda x: weights @ betainc(right, wrong, x) - share, 0, 1))

    # The groups' own scatter gives a least width, which holds even when their accuracies do not
    # follow a beta distribution.
    scatter = float(np.square((hits - rate * sizes) / tracks).sum())
    trials = tracks
    if scatter and 0 < rate < 1:
        trials = min(tracks, rate * (1 - rate) / scatter)
    wilson_low, wilson_high = _wilson(rate, trials / inflation)
    low = min(wilson_low, rate, quantile(0.025))
    high = max(wilson_high, rate, quantile(0.975))
    return max(0.0, low), min(1.0, high)


def _correlation_posterior(hits: Floats, sizes: Floats, independent: Floats) -> Floats:
    """Return the probability of each of `_CORRELATIONS`, if the groups' hits are beta-binomial."""
    from scipy.special import betaln, logsumexp, softmax

    hits_and_misses = np.column_stack([hits, sizes - hits])
    outcomes, frequencies = np.unique(hits_and_misses, axis=0, return_counts=True)
    # The mean is integrated out as an angle: Jeffreys' prior is flat there, and the error is even.
    centre = np.arcsin(np.sqrt(hits.sum() / sizes.sum()))
    half_range = 2.5 / np.sqrt(independent)
    first, last = np.clip([centre - half_range, centre + half_range], 0, np.pi / 2)
    means = np.sin(first[:, None] + np.outer(last - first, _STEPS)) ** 2
    # The parameters of the beta distribution, each of the shape (correlations, means, 1).
    a, b = (np.array([means, 1 - means]) * (1 / _CORRELATIONS - 1)[:, None])[..., None]
    log_likelihoods = (betaln(a + outcomes[:, 0], b + outcomes[:, 1]) - betaln(a, b)) @ frequencies
    return np.asarray(softmax(logsumexp(log_likelihoods, axis=1) + np.log(_ROOTS * (last - first))))


def _wilson(rate: float, trials: float) -> tuple[float, float]:
    """Return Wilson's interval for a share of successes among independent trials."""
    prior = _Z**2 / trials
    centre = (rate + prior / 2) / (1 + prior)
    half_width = (prior * rate * (1 - rate) + prior**2 / 4) ** 0.5 / (1 + prior)
    return centre - half_width, centre + half_width


def bootstrap_half_width(measure: Callable[[Floats], float], groups: Ints, cost: int) -> float:
    """Return half the width of the interval of any measure, by resampling whole groups.

    `measure` is called with a weight for each row: how often the resample holds the row's group.
    `cost` is roughly how many cells it visits for each row, and limits the number of resamples.

    The resamples are always the same, and give only the spread. Student's t then allows for there
    being few groups. A single group gives infinity.
    """
    from scipy.special import stdtrit

    codes = np.unique(groups, return_inverse=True)[1]
    count = int(codes.max()) + 1
    if count < 2:
        return np.inf
    random = np.random.default_rng(0)
    affordable = _BOOTSTRAP_CELLS // (len(groups) * cost)
    values = np.empty(np.clip(affordable, _FEWEST_RESAMPLES, _MOST_RESAMPLES))
    with np.errstate(all="ignore"):
        for resample in range(len(values)):
            times_drawn = np.bincount(random.integers(count, size=count), minlength=count)
            values[resample] = measure(times_drawn[codes].astype(float))
    finite = values[np.isfinite(values)]
    spread = np.std(finite) if len(finite) else np.inf
    return float(stdtrit(count - 1, 0.975) * spread * np.sqrt(count / (count - 1)))


def effective_tracks(tested: Ints) -> float:
    """Return how many tracks the tests are worth when some are tested more often (Kish)."""
    times = np.bincount(tested)
    return float(times.sum() ** 2 / (times @ times))


def shared_training_inflation(synthetic_scores: Floats, trained_per_test: float) -> float:
    """Return the factor, from 1 to 2, by which cross-validation raises the variance of a score.

    Two groups each help to train the model that tests the other. The part of a score that is due
    to the luck of the training set therefore counts twice. The jackknife finds that part from how
    much the splits' models differ on the same synthetic rows.

    `synthetic_scores` has the shape (splits, synthetic rows, labels) and unit spread.
    `trained_per_test` is the size of the training sides divided by the size of the test sides.
    """
    if len(synthetic_scores) < 2:
        return 1.0
    disagreement = synthetic_scores.var(axis=0, ddof=1).mean()
    # All splits draw on one collection, so they differ less than separate collections would.
    return 1 + min(1.0, float(disagreement * trained_per_test))
