"""The models for tags and measurements. Whatever they tune, they tune on grouped inner folds."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from mirdask.arrays import Floats, Ints
from mirdask.errors import UsageError
from mirdask.learn.kernels import blocks_of, kernel_ridges, ridges, standardising
from mirdask.learn.protocols import Split, k_folds
from mirdask.learn.scorer import Term
from mirdask.learn.tasks.tagging import chances

#: Gives a list of terms for each of some penalties.
Member = Callable[[Floats, Floats, Sequence[float]], list[list[Term]]]
#: The features and targets to fit on, and those to choose by.
Trial = tuple[Floats, Floats, Floats, Floats]

_LINEAR_PENALTIES = (0.003, 0.03, 0.1, 0.3, 1, 3, 10)
_KERNEL_PENALTIES = (0.03, 0.1, 0.3, 1, 3)
_INNER_FOLDS, _TUNING_ROWS = 4, 2_500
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
    series: Sequence[str],
    seed: int,
    *,
    tagging: bool,
    trials: Sequence[Trial] | None = None,
) -> tuple[list[Term], Floats | None]:
    """The terms and, for tags, each one's threshold on the logit. `trials` replace the folds."""
    blocks = blocks_of(series)
    members: dict[str, tuple[Member, Sequence[float]]] = {
        "linear": (lambda x, y, ps: [[term] for term in ridges(x, y, ps)], _LINEAR_PENALTIES),
        "kernel": (lambda x, y, ps: kernel_ridges(x, y, blocks, ps, seed), _KERNEL_PENALTIES),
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
    slope, offset = _to_logits(held_out, truth)
    width = features.shape[1]
    terms = [_scaled(term, slope) for term in terms] + [
        Term(np.zeros((width, len(offset))), offset)
    ]
    return terms, _thresholds(held_out * slope + offset, truth)


def _inner_splits(groups: Ints, seed: int) -> list[Split]:
    random = np.random.default_rng(seed)
    rows = np.sort(random.permutation(len(groups))[:_TUNING_ROWS])
    units = groups[rows] if len(np.unique(groups[rows])) > 1 else np.arange(len(rows))
    splits = k_folds(np.zeros(len(rows), int), units, _INNER_FOLDS, random)
    return [Split(rows[train] if len(train) else rows, rows[test]) for train, test in splits]


def _sum(terms: list[Term], features: Floats) -> Floats:
    return np.asarray(np.sum([term.scores(features) for term in terms], axis=0))


def _logistic(features: Floats, targets: Floats, penalties: Sequence[float]) -> list[list[Term]]:
    from sklearn.linear_model import LogisticRegression

    factor, offset = standardising(features)
    points = features * factor + offset
    weights, bias = np.zeros((len(factor), targets.shape[1])), 10 * targets[0] - 5.0
    for at in np.flatnonzero(targets.std(axis=0)):
        fitted = LogisticRegression(C=penalties[0], max_iter=300).fit(points, targets[:, at])
        weights[:, at], bias[at] = fitted.coef_[0], fitted.intercept_[0]
    return [[Term(weights * factor[:, None], bias + offset @ weights)]]


def _scaled(term: Term, slope: Floats) -> Term:
    if term.kernel_weights is None or term.kernel_bias is None:
        return replace(term, weights=term.weights * slope, bias=term.bias * slope)
    return replace(
        term, kernel_weights=term.kernel_weights * slope, kernel_bias=term.kernel_bias * slope
    )


def _to_logits(scores: Floats, truth: Floats) -> tuple[Floats, Floats]:
    """Platt's scaling by Newton's method. A weak prior keeps the slope positive and finite."""
    mean, spread = scores.mean(axis=0), scores.std(axis=0) + 1e-9
    points, slopes, offsets = (scores - mean) / spread, [], []
    for own, has in zip(points.T, truth.T, strict=True):
        design, prior = np.column_stack([own, np.ones(len(own))]), np.array([2.0, 0.05])
        usual = np.array([1.0, np.log((has.sum() + 0.5) / (len(has) - has.sum() + 0.5))])
        fitted = usual.copy()
        for _ in range(12):
            chance = chances(design @ fitted)
            curvature = (design.T * (chance * (1 - chance))) @ design + np.diag(prior)
            step = np.linalg.solve(curvature, design.T @ (has - chance) - prior * (fitted - usual))
            fitted += np.clip(step, -1, 1)
        slopes.append(max(fitted[0], 0.1))
        offsets.append(fitted[1])
    slope = np.array(slopes) / spread
    return slope, np.array(offsets) - mean * slope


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
