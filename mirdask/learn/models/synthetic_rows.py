"""Made-up tracks that no model has seen, on which differently trained models can be compared.

Training rows will not do: an overfitted model scores them tamely and new tracks wildly.
"""

from dataclasses import replace

import numpy as np

from mirdask.arrays import Floats
from mirdask.learn.models.frozen import Scorer

_PROBES = 256


def make_probes(features: Floats, seed: int) -> Floats:
    """Each column's value comes from a track of its own. Labels play no part."""
    rows = np.random.default_rng(seed).integers(len(features), size=(_PROBES, features.shape[1]))
    return np.take_along_axis(features, rows, axis=0)


def standardised(scorer: Scorer, probes: Floats, number_of_classes: int) -> tuple[Scorer, Floats]:
    """The same answers with scores of unit spread on the probes, and those scores, centred."""
    scores = scorer.scores(probes, number_of_classes)[:, scorer.classes]
    centred = np.zeros((len(probes), number_of_classes))
    centred[:, scorer.classes] = scores - scores.mean(axis=1, keepdims=True)
    centred -= centred.mean(axis=0)
    spread = float(centred[:, scorer.classes].std())
    if spread <= 1e-9 * np.abs(scores).max():  # constant scores, but for rounding
        return scorer, np.zeros_like(centred)
    terms = [replace(term, factor=term.factor / spread) for term in scorer.terms]
    return replace(scorer, terms=terms), centred / spread
