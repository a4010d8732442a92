"""Made-up rows that no model has seen, on which differently trained models can be compared.

Training rows will not do for this: an overfitted model gives them moderate scores, and gives new
tracks extreme ones.
"""

from dataclasses import replace

import numpy as np

from mirdask.arrays import Floats
from mirdask.learn.models.frozen import Scorer

_ROW_COUNT = 256


def make_synthetic_rows(features: Floats, seed: int) -> Floats:
    """Make rows in which each value comes from another random track. Labels play no part."""
    random = np.random.default_rng(seed)
    tracks = random.integers(len(features), size=(_ROW_COUNT, features.shape[1]))
    return np.take_along_axis(features, tracks, axis=0)


def standardised_scores(scores: Floats) -> Floats:
    """Give each label's scores a mean of 0 and a deviation of 1."""
    return np.asarray((scores - scores.mean(axis=0)) / (scores.std(axis=0) + 1e-12))


def standardised_classifier(
    scorer: Scorer, synthetic_rows: Floats, class_count: int
) -> tuple[Scorer, Floats]:
    """Rescale a classifier so that its scores on the synthetic rows have unit spread.

    Its answers stay the same. Return the rescaled classifier, and those scores, centred.
    """
    scores = scorer.scores(synthetic_rows, class_count)[:, scorer.classes]
    centred = np.zeros((len(synthetic_rows), class_count))
    centred[:, scorer.classes] = scores - scores.mean(axis=1, keepdims=True)
    centred -= centred.mean(axis=0)
    spread = float(centred[:, scorer.classes].std())
    if spread <= 1e-9 * np.abs(scores).max():  # the scores are constant, but for rounding
        return scorer, np.zeros_like(centred)
    terms = [term.divided_by(spread) for term in scorer.terms]
    return replace(scorer, terms=terms), centred / spread
