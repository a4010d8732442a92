"""The models for tags: a regressor whose scores are made into logits, with a threshold a tag."""

from dataclasses import replace

import numpy as np

from mirdask.arrays import Floats
from mirdask.learn.models.closed_form import standardising
from mirdask.learn.models.confidence import sigmoid
from mirdask.learn.models.fit_input import FitInput
from mirdask.learn.models.frozen import Scorer, Term
from mirdask.learn.models.regressors import fit_regressor
from mirdask.learn.models.roc import mean_roc_area, rank_scores

# Platt's scaling: the number of Newton steps, and the strengths of its three priors.
_NEWTON_STEPS = 40
_PULL_TO_SHARED_SLOPE = 30
_PULL_TO_UNIT_SLOPE = 2
_PULL_TO_BASE_RATE = 0.05
#: No slope is lower, so that the scaling never reverses the order of a tag's scores.
_LEAST_SLOPE = 0.1
#: A tag that no held-out row has gets a threshold this far above its highest logit.
_OUT_OF_REACH = 10


def fit_tagger(data: FitInput) -> tuple[Scorer, Floats]:
    """Fit a model whose scores are logits. Return it with each tag's threshold on the logit.

    Three steps follow the regression, each fitted on the rows that its tuning held out:

    1. The scores of related tags are mixed, if that raises the mean ROC-AUC.
    2. The scores are scaled into logits.
    3. Each tag gets the threshold with the best F1.
    """
    scorer, scores, truth = fit_regressor(data)

    def roc_auc(mixing: Floats) -> float:
        return mean_roc_area(truth, rank_scores(scores @ mixing), np.ones(len(truth)))

    tag_count = truth.shape[1]
    mixing = max((np.eye(tag_count), _related_tags_mixing(data.truth)), key=roc_auc)
    slope, offset = _platt_scaling(scores @ mixing, truth)
    mixing = mixing * slope
    terms = [_mixed(term, mixing) for term in scorer.terms]
    terms.append(Term(np.zeros((len(data.columns), tag_count)), offset))
    return replace(scorer, terms=terms), _best_thresholds(scores @ mixing + offset, truth)


def _related_tags_mixing(tags: Floats) -> Floats:
    """Return a (tags, tags) matrix by which tags that go together share their evidence.

    It damps the minor principal components of the tags.
    """
    factor, offset = standardising(tags)
    points = tags * factor + offset
    variances, axes = np.linalg.eigh(points.T @ points / len(points))
    return np.asarray(factor[:, None] * (axes * (variances / (variances + 1))) @ axes.T)


def _mixed(term: Term, mixing: Floats) -> Term:
    """Return a term whose scores are the scores of `term`, times the matrix `mixing`."""
    if term.kernel_weights is None or term.kernel_bias is None:
        return replace(term, weights=term.weights @ mixing, bias=term.bias @ mixing)
    return replace(
        term, kernel_weights=term.kernel_weights @ mixing, kernel_bias=term.kernel_bias @ mixing
    )


def _platt_scaling(scores: Floats, truth: Floats) -> tuple[Floats, Floats]:
    """Return the slope and the offset that turn each tag's scores into logits.

    They are found by damped Newton steps. The slopes are drawn towards their mean, since a slope
    of its own would be mostly noise for a tag with few tracks.
    """
    mean = scores.mean(axis=0)
    spread = scores.std(axis=0) + 1e-9
    points = (scores - mean) / spread
    positives = truth.sum(axis=0)
    base_logit = np.log((positives + 0.5) / (len(truth) - positives + 0.5))
    slope = np.ones(len(mean))
    offset = base_logit.copy()
    for _ in range(_NEWTON_STEPS):
        probability = sigmoid(points * slope + offset)
        errors = truth - probability
        weights = probability * (1 - probability)

        pull = _PULL_TO_SHARED_SLOPE * (slope - slope.mean()) + _PULL_TO_UNIT_SLOPE * (slope - 1)
        gradient = (errors * points).sum(axis=0) - pull
        curvature = (weights * points**2).sum(axis=0) + _PULL_TO_SHARED_SLOPE + _PULL_TO_UNIT_SLOPE
        slope += np.clip(gradient / curvature, -1, 1) / 2

        gradient = errors.sum(axis=0) - _PULL_TO_BASE_RATE * (offset - base_logit)
        curvature = weights.sum(axis=0) + _PULL_TO_BASE_RATE
        offset += np.clip(gradient / curvature, -1, 1) / 2
    slope = np.maximum(slope, _LEAST_SLOPE) / spread
    return slope, offset - mean * slope


def _best_thresholds(logits: Floats, truth: Floats) -> Floats:
    """Return each tag's threshold with the best F1, midway between the logits of two rows."""
    order = np.argsort(-logits, axis=0)
    falling = np.take_along_axis(logits, order, 0)
    # Row k of these arrays describes choosing the k + 1 rows with the highest logits.
    true_positives = np.take_along_axis(truth, order, 0).cumsum(0)
    chosen = np.arange(1, len(logits) + 1)[:, None]
    positives = true_positives[-1]
    half_f1 = true_positives / (positives + chosen)

    last_chosen = half_f1.argmax(axis=0)
    first_rejected = np.minimum(last_chosen + 1, len(logits) - 1)
    tags = np.arange(logits.shape[1])
    midway = (falling[last_chosen, tags] + falling[first_rejected, tags]) / 2
    thresholds: Floats = np.where(positives > 0, midway, falling[0] + _OUT_OF_REACH)
    return thresholds
