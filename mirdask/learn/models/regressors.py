"""The models that estimate several numbers at once: measurements, or the raw scores of tags.

A model is the mean of one or two members. Each member's penalty is chosen on the validation rows
of a published split, or else on inner folds that keep the groups whole.
"""

import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from mirdask.arrays import Bools, Floats
from mirdask.learn.models.closed_form import blocks_of, kernel_ridges, ridges, standardising
from mirdask.learn.models.fit_input import FitInput, TuningSplit
from mirdask.learn.models.frozen import Scorer, Term, summed_scores
from mirdask.learn.splits.protocols import k_folds

#: The members of each kind of model. A kind that is not listed can only classify.
MEMBERS_OF_KIND = {
    "blend": ("linear", "kernel"),
    "ensemble": ("linear", "kernel"),
    "fusion": ("linear", "kernel"),
    "svm": ("kernel",),
    "tuned-svm": ("kernel",),
    "ridge": ("linear",),
    "logistic": ("logistic",),
}

_LINEAR_PENALTIES = (0.003, 0.03, 0.1, 0.3, 1, 3, 10)
_KERNEL_PENALTIES = (0.03, 0.1, 0.3, 1, 3)
_LOGISTIC_C = 0.03
_INNER_FOLDS = 4
_MOST_TUNING_ROWS = 2_500


class _Member(NamedTuple):
    """One member of a model, and the penalties among which it is tuned."""

    #: Takes features, targets and some penalties, and returns the terms for each penalty.
    fit: Callable[[Floats, Floats, Sequence[float]], list[list[Term]]]
    penalties: Sequence[float]


class TunedRegressor(NamedTuple):
    """A fitted model, with what it estimated for the rows that were held out while tuning it."""

    scorer: Scorer
    #: (held-out rows, labels), at the penalties that were chosen.
    held_out_scores: Floats
    held_out_truth: Floats


def fit_regressor(data: FitInput) -> TunedRegressor:
    """Tune and fit the model that `data.model` names, on a truth of (rows, labels) in float64."""
    logged = data.logged_columns()
    data = data.with_logs()
    tuning_splits = [data.tuning] if data.tuning else _inner_folds(data)
    held_out_truth = np.concatenate([split.test_truth for split in tuning_splits])
    # Errors are measured in deviations, so that each label counts the same whatever its unit.
    spread = data.truth.std(axis=0)
    unit = np.where(spread > 0, spread, 1)

    members = _members(data)
    held_out_scores = np.zeros(held_out_truth.shape)
    terms = []
    with warnings.catch_warnings(action="ignore"):
        for member in members:
            by_penalty = _held_out_scores(member, tuning_splits)
            errors = np.square((by_penalty - held_out_truth) / unit).sum(axis=(1, 2))
            best = int(errors.argmin())
            held_out_scores += by_penalty[best] / len(members)
            (member_terms,) = member.fit(data.features, data.truth, [member.penalties[best]])
            terms += [term.divided_by(len(members)) for term in member_terms]
    scorer = Scorer(np.arange(data.truth.shape[1]), logged, terms)
    return TunedRegressor(scorer, held_out_scores, held_out_truth)


def constant_logit(has_tag: Floats) -> Floats:
    """Return the logit for a tag that cannot be learnt: 5 if all tracks have it, and -5 if none."""
    return 10 * has_tag - 5


def _members(data: FitInput) -> list[_Member]:
    """Return the members of the kind of model that `data` names."""
    fit_kernel = partial(_fit_kernel, blocks=blocks_of(data.columns), seed=data.seed)
    members = {
        "linear": _Member(_fit_linear, _LINEAR_PENALTIES),
        "kernel": _Member(fit_kernel, _KERNEL_PENALTIES),
        "logistic": _Member(_fit_logistic, [_LOGISTIC_C]),
    }
    return [members[name] for name in MEMBERS_OF_KIND[data.model.kind]]


def _inner_folds(data: FitInput) -> list[TuningSplit]:
    """Split a sample of the rows into folds that keep the groups whole, if there are several."""
    random = np.random.default_rng(data.seed)
    sample = np.sort(random.permutation(len(data.groups))[:_MOST_TUNING_ROWS])
    groups = data.groups[sample]
    if len(np.unique(groups)) == 1:
        groups = np.arange(len(sample))
    one_class = np.zeros(len(sample), int)
    folds = []
    for train, test in k_folds(one_class, groups, _INNER_FOLDS, random):
        # A single row leaves nothing to train on but itself.
        train_rows = sample[train] if len(train) else sample
        folds.append(data.tuning_split(train_rows, sample[test]))
    return folds


def _held_out_scores(member: _Member, tuning_splits: Sequence[TuningSplit]) -> Floats:
    """Return a member's scores on all the test sides, (penalties, held-out rows, labels)."""
    by_split = []
    for split in tuning_splits:
        fits = member.fit(split.train_features, split.train_truth, member.penalties)
        by_split.append([summed_scores(terms, split.test_features) for terms in fits])
    return np.concatenate(by_split, axis=1)


def _fit_linear(features: Floats, targets: Floats, penalties: Sequence[float]) -> list[list[Term]]:
    return [[term] for term in ridges(features, targets, penalties)]


def _fit_kernel(
    features: Floats, targets: Floats, penalties: Sequence[float], *, blocks: list[Bools], seed: int
) -> list[list[Term]]:
    """Fit kernel ridge regressions. A column counts by its mean squared correlation to targets."""
    target_factor, _ = standardising(targets)
    feature_factor, _ = standardising(features)
    standard_targets = (targets - targets.mean(axis=0)) * target_factor
    correlations = standard_targets.T @ features * feature_factor / len(features)
    relevance = np.square(correlations).mean(axis=0) + 1e-9
    return kernel_ridges(features, targets, blocks, penalties, seed, relevance=relevance)


def _fit_logistic(features: Floats, tags: Floats, penalties: Sequence[float]) -> list[list[Term]]:
    """Fit a logistic regression for each tag that varies. The only penalty is scikit-learn's C."""
    from sklearn.linear_model import LogisticRegression

    (c,) = penalties
    factor, offset = standardising(features)
    points = features * factor + offset
    weights = np.zeros((len(factor), tags.shape[1]))
    bias = constant_logit(tags[0])
    for tag in np.flatnonzero(tags.std(axis=0)):
        fitted = LogisticRegression(C=c, max_iter=300).fit(points, tags[:, tag])
        weights[:, tag] = fitted.coef_[0]
        bias[tag] = fitted.intercept_[0]
    return [[Term(weights * factor[:, None], bias + offset @ weights)]]
