"""The area under the ROC curve of each tag, with a weight for each row.

A bootstrap computes it hundreds of times with other weights. The scores are therefore ranked once,
which scikit-learn's function does not allow.
"""

import numpy as np

from mirdask.arrays import Floats, Ints


def rank_scores(scores: Floats) -> list[Ints]:
    """Return, for each tag, the rank of each row's score. Equal scores share a rank."""
    return [np.unique(column, return_inverse=True)[1] for column in scores.T]


def roc_areas(truth: Floats, ranks: list[Ints], weights: Floats) -> Floats:
    """Return each tag's area. It is NaN for a tag that all of the rows have, or none."""
    areas = []
    for has_tag, rank in zip(truth.T, ranks, strict=True):
        positives = np.bincount(rank, weights * has_tag)
        negatives = np.bincount(rank, weights * (1 - has_tag))
        pairs = positives.sum() * negatives.sum()
        # A positive row beats the negative rows of lower rank, and half of those of its own rank.
        beaten = np.cumsum(negatives) - negatives / 2
        areas.append(positives @ beaten / pairs if pairs else np.nan)
    return np.array(areas)


def mean_roc_area(truth: Floats, ranks: list[Ints], weights: Floats) -> float:
    """Return the mean area of the tags that have one, or NaN if no tag does."""
    areas = roc_areas(truth, ranks, weights)
    defined = areas[np.isfinite(areas)]
    return float(defined.mean()) if len(defined) else np.nan
