"""The models for tags and measurements. Whatever they tune, they tune on grouped inner folds."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from mirdask.arrays import Bools, Floats, Ints
from mirdask.errors import UsageError
from mirdask.learn.data.columns import FeatureColumn
from mirdask.learn.models.closed_form import blocks_of, kernel_ridges, ridges, standardising
from mirdask.learn.models.frozen import Term
from mirdask.learn.splits.protocols import Split, k_folds
from mirdask.learn.tasks.common import HeldOut
from mirdask.learn.tasks.tagging import chances
from mirdask.learn.tasks.tagging import score as tagging_score

#: Gives a list of terms for each of some penalties.
Member = Callable[[Floats, Floats, Sequence[float]], list[list[Term]]]
#: The features and targets to fit on, and those to choose by.
Trial = tuple[Floats, Floats, Floats, Floats]

_LINEAR_PENALTIES = (0.003, 0.03, 0.1, 0.3, 1, 3, 10)
_KERNEL_PENALTIES = (0.03, 0.1, 0.3, 1, 3)
_INNER_FOLDS, _TUNING_ROWS = 4, 2_500
_SLOPE_PRIOR = 30
_MEMBERS = {
    **dict.fromkeys(("blend", "ensemble", "fusion"), ("linear", "kernel")),
    **dict.fromkeys(("svm", "tuned-svm"), ("kernel",)),
    "ridge": ("linear",),
    "logistic": ("logistic",),
}


def check_kind(kind: str, task: str) -> None:
    if kind not in _MEMBERS or (kind, task) == ("logistic", "regression"):
        choices = "blend, ridge or svm" + ", or logistic" * (task == "tagging")
        raise UsageError(f"The model {kind} cannot do {task}. Choose {choices}.")


def fit_values(
    kind: str,
    features: Floats,
    targets: Floats,
    groups: Ints,
    columns: Sequence[FeatureColumn],
    seed: int,
    *,
    tagging: bool,
    trials: Sequence[Trial] | None = None,
) -> tuple[list[Term], Floats | None]:
    """The terms and, for tags, each one's threshold on the logit. `trials` replace the folds."""
    blocks = blocks_of(columns)
    members: dict[str, tuple[Member, Sequence[float]]] = {
        "linear": (lambda x, y, ps: [[term] for term in ridges(x, y, ps)], _LINEAR_PENALTIES),
        "kernel": (partial(_kernels, blocks=blocks, seed=seed), _KERNEL_PENALTIES),
        "logistic": (_logistic, (0.03,)),
    }
    trials = trials or [
        (features[train], targets[train], features[test], targets[test])
        for train, test in _inner_splits(groups, seed)
    ]
    truth = np.concatenate([trial[3] for trial in trials])
    scale, terms = np.where(targets.std(axis=0) > 0, targets.std(axis=0), 1), []
    held_out = np.zeros(truth.shape)
    with warnings.catch_warnings(action="ignore"):
        for member, penalties in map(members.__getitem__, _MEMBERS[kind]):
            tried = np.concatenate(
                [
                    [_sum(one, unseen) for one in member(seen, known, penalties)]
                    for seen, known, unseen, _ in trials
                ],
                axis=1,
            )
            best = int(np.square((tried - truth) / scale).sum(axis=(1, 2)).argmin())
            held_out += tried[best] / len(_MEMBERS[kind])
            (own,) = member(features, targets, penalties[best : best + 1])
            terms += [replace(one, factor=one.factor / len(_MEMBERS[kind])) for one in own]
    if not tagging:
        return terms, None
    weights = np.ones(len(truth))
    mixing = max(
        (np.eye(targets.shape[1]), _sharing(targets)),
        key=lambda one: tagging_score(truth, HeldOut(np.arange(0), held_out @ one), weights),
    )
    slope, offset = _to_logits(held_out @ mixing, truth)
    mixing = mixing * slope
    constant = Term(np.zeros((features.shape[1], len(offset))), offset)
    terms = [*(_mixed(term, mixing) for term in terms), constant]
    return terms, _thresholds(held_out @ mixing + offset, truth)


def _sharing(tags: Floats) -> Floats:
    """Lets tags that go together lend each other evidence, by damping their minor components."""
    factor, offset = standardising(tags)
    points = tags * factor + offset
    variances, axes = np.linalg.eigh(points.T @ points / len(points))
    return np.asarray(factor[:, None] * (axes * (variances / (variances + 1))) @ axes.T)


def _inner_splits(groups: Ints, seed: int) -> list[Split]:
    random = np.random.default_rng(seed)
    rows = np.sort(random.permutation(len(groups))[:_TUNING_ROWS])
    units = groups[rows] if len(np.unique(groups[rows])) > 1 else np.arange(len(rows))
    splits = k_folds(np.zeros(len(rows), int), units, _INNER_FOLDS, random)
    return [Split(rows[train] if len(train) else rows, rows[test]) for train, test in splits]


def _sum(terms: list[Term], features: Floats) -> Floats:
    return np.asarray(np.sum([term.scores(features) for term in terms], axis=0))


def _kernels(
    features: Floats, targets: Floats, penalties: Sequence[float], *, blocks: list[Bools], seed: int
) -> list[list[Term]]:
    """Each column counts by its mean squared correlation with the targets."""
    centred = (targets - targets.mean(axis=0)) * standardising(targets)[0]
    correlations = centred.T @ features * standardising(features)[0] / len(features)
    relevance = np.square(correlations).mean(axis=0) + 1e-9
    return kernel_ridges(features, targets, blocks, penalties, seed, relevance=relevance)


def _logistic(features: Floats, targets: Floats, penalties: Sequence[float]) -> list[list[Term]]:
    from sklearn.linear_model import LogisticRegression

    factor, offset = standardising(features)
    points = features * factor + offset
    weights, bias = np.zeros((len(factor), targets.shape[1])), 10 * targets[0] - 5.0
    for at in np.flatnonzero(targets.std(axis=0)):
        fitted = LogisticRegression(C=penalties[0], max_iter=300).fit(points, targets[:, at])
        weights[:, at], bias[at] = fitted.coef_[0], fitted.intercept_[0]
    return [[Term(weights * factor[:, None], bias + offset @ weights)]]


def _mixed(term: Term, mixing: Floats) -> Term:
    if term.kernel_weights is None or term.kernel_bias is None:
        return replace(term, weights=term.weights @ mixing, bias=term.bias @ mixing)
    return replace(
        term, kernel_weights=term.kernel_weights @ mixing, kernel_bias=term.kernel_bias @ mixing
    )


def _to_logits(scores: Floats, truth: Floats) -> tuple[Floats, Floats]:
    """Platt's scaling, by Newton's method. The tags' slopes are drawn towards the one they share.

    A slope of its own would be mostly noise for a tag with few tracks.
    """
    mean, spread = scores.mean(axis=0), scores.std(axis=0) + 1e-9
    points, hits = (scores - mean) / spread, truth.sum(axis=0)
    usual = np.log((hits + 0.5) / (len(truth) - hits + 0.5))
    slope, offset = np.ones(len(mean)), usual.copy()
    for _ in range(40):
        chance = chances(points * slope + offset)
        errors, weights = truth - chance, chance * (1 - chance)
        pull = _SLOPE_PRIOR * (slope - slope.mean()) + 2 * (slope - 1)
        curvature = (weights * points**2).sum(axis=0) + _SLOPE_PRIOR + 2
        slope += np.clip(((errors * points).sum(axis=0) - pull) / curvature, -1, 1) / 2
        step = (errors.sum(axis=0) - 0.05 * (offset - usual)) / (weights.sum(axis=0) + 0.05)
        offset += np.clip(step, -1, 1) / 2
    slope = np.maximum(slope, 0.1) / spread
    return slope, offset - mean * slope


def _thresholds(logits: Floats, truth: Floats) -> Floats:
    """For each tag the one with the best F1, midway between two tracks."""
    order = np.argsort(-logits, axis=0)
    ranked, hits = (
        np.take_along_axis(logits, order, 0),
        np.take_along_axis(truth, order, 0).cumsum(0),
    )
    best = (hits / (hits[-1] + np.arange(1, len(hits) + 1)[:, None])).argmax(axis=0)
    tags = np.arange(logits.shape[1])
    middle = (ranked[best, tags] + ranked[np.minimum(best + 1, len(hits) - 1), tags]) / 2
    thresholds: Floats = np.where(hits[-1] > 0, middle, ranked[0] + 10)
    return thresholds
