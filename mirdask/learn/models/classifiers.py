"""The classifiers: scikit-learn pipelines, fitted and then frozen into scorers."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import compress, product
from typing import Any

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.kernel_approximation import Nystroem
from sklearn.linear_model import LogisticRegression, RidgeClassifier
from sklearn.multiclass import OneVsRestClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler, StandardScaler
from sklearn.svm import SVC

from mirdask.arrays import Bools, Floats, Ints
from mirdask.job.training import ModelSettings
from mirdask.learn.data.columns import FeatureColumn
from mirdask.learn.models.closed_form import (
    blocks_of,
    discriminant,
    fisher_ratios,
    kernel_ridges,
    ridges,
)
from mirdask.learn.models.frozen import Scorer, Term, take_logs
from mirdask.learn.splits.protocols import k_folds

#: Above this many training rows an exact kernel SVM is too slow, and is approximated.
EXACT_SVM_ROWS = 5_000
KERNEL_KINDS = ("svm", "tuned-svm", "ensemble")
PLAIN_LDA_KINDS = ("lda", "lda-nn")
_LANDMARKS, _TUNING_ROWS = 1_000, 1_500
_RIDGE_PENALTY, _KERNEL_PENALTY = 0.3, 0.1


@dataclass(frozen=True)
class Training:
    """Rows to fit on. Classes are 0, 1, … with none missing."""

    features: Floats
    classes: Ints
    groups: Ints
    columns: Sequence[FeatureColumn]
    c: float | None
    seed: int
    #: Where the source says so: the rows to fit candidates on, and those to choose among them by.
    tuning: "tuple[Training, Training] | None" = None

    def rows(self, rows: Ints) -> "Training":
        return replace(
            self, features=self.features[rows], classes=self.classes[rows], groups=self.groups[rows]
        )


def fit(
    model: ModelSettings,
    features: Floats,
    classes: Ints,
    groups: Ints,
    columns: Sequence[FeatureColumn],
    seed: int,
    tuning: Sequence[tuple[Floats, Ints]] | None = None,
) -> Scorer:
    logged = logged_columns(model, columns)
    seen, codes = np.unique(classes, return_inverse=True)
    data = Training(take_logs(features, logged), codes, groups, columns, model.c, seed)
    if tuning and np.isin(seen, tuning[0][1]).all():
        code_of = dict(zip(seen.tolist(), range(len(seen)), strict=True))
        own, validation = (
            replace(
                data,
                features=take_logs(values, logged),
                classes=np.array([code_of.get(code, -1) for code in true.tolist()]),
            )
            for values, true in tuning
        )
        data = replace(data, tuning=(own, validation))
    if len(seen) == 1:
        return Scorer(seen, logged, [Term(np.zeros((len(columns), 1)), np.zeros(1))])
    # Collinear columns and one-track classes are expected, and the solvers cope with them.
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        return Scorer(seen, logged, _KINDS[model.kind](data))


def logged_columns(model: ModelSettings, columns: Sequence[FeatureColumn]) -> Bools:
    return np.array([model.log_magnitudes and column.is_magnitude for column in columns])


def _affine(function: Callable[[Floats], Floats], width: int) -> Term:
    """The matrix and offset of an affine function, found by trying it on the unit vectors."""
    values = function(np.vstack([np.zeros(width), np.eye(width)]))
    return Term(values[1:] - values[0], values[0])


def _per_class(decisions: Floats) -> Floats:
    """scikit-learn gives a single column for two classes."""
    return np.column_stack([-decisions, decisions]) / 2 if decisions.ndim == 1 else decisions


def _linear(classifier: Any, data: Training) -> list[Term]:
    """Read off the coefficients: an embedding's unit vectors would fill gigabytes."""
    scaler = StandardScaler().fit(data.features)
    classifier.fit(scaler.transform(data.features), data.classes)
    weights, bias = (classifier.coef_ / scaler.scale_).T, classifier.intercept_
    if len(bias) == 1:
        weights, bias = _per_class(weights[:, 0]), _per_class(bias)[0]
    return [Term(weights, bias - scaler.mean_ @ weights)]


def _has_spread(data: Training) -> bool:
    """LDA needs some class whose tracks differ."""
    firsts = np.unique(data.classes, return_index=True)[1]
    return bool((data.features != data.features[firsts][data.classes]).any())


def _nearest(pipeline: Any, data: Training) -> list[Term]:
    pipeline.fit(data.features, data.classes)
    order = np.argsort(data.classes, kind="stable")
    points, classes = pipeline.transform(data.features[order]), data.classes[order]
    mapping = _affine(pipeline.transform, len(data.columns))
    return [replace(mapping, points=points, point_classes=classes)]


def _nn(data: Training) -> list[Term]:
    return _nearest(make_pipeline(MinMaxScaler()), data)


def _lda_nn(data: Training) -> list[Term]:
    if not _has_spread(data):
        return _nn(data)
    return _nearest(make_pipeline(MinMaxScaler(), LinearDiscriminantAnalysis()), data)


def _lda(data: Training) -> list[Term]:
    return _linear(LinearDiscriminantAnalysis(), data) if _has_spread(data) else _nn(data)


def _shrinkage_lda(data: Training, priors: Floats | None = None) -> list[Term]:
    if not _has_spread(data):
        return _nn(data)
    # The Ledoit-Wolf estimate is zero for two tracks a class, where shrinkage matters most.
    shrinkage = "auto" if np.bincount(data.classes).max() > 3 else 0.9
    return _linear(LinearDiscriminantAnalysis("lsqr", shrinkage, priors), data)


def _logistic(data: Training) -> list[Term]:
    return _linear(LogisticRegression(C=data.c or 0.03, max_iter=300), data)


def _svm(data: Training, width_factor: float = 1.0) -> list[Term]:
    """An RBF SVM for each class against the rest, on standardised features."""
    scaler = StandardScaler().fit(data.features)
    points, c = scaler.transform(data.features), data.c or 3.0
    gamma = width_factor / len(data.columns)
    mapping = replace(_affine(scaler.transform, len(data.columns)), gamma=gamma)
    if len(points) > EXACT_SVM_ROWS:
        return [_least_squares_svm(mapping, points, data, c)]
    machines = OneVsRestClassifier(SVC(C=c, gamma=gamma)).fit(points, data.classes).estimators_
    weights: Floats = np.zeros((len(points), len(machines)))
    for column, machine in enumerate(machines):
        weights[machine.support_, column] = machine.dual_coef_[0]
    bias = np.array([machine.intercept_[0] for machine in machines])
    if len(machines) == 1:
        weights, bias = _per_class(weights[:, 0]), _per_class(bias)[0]
    used = weights.any(axis=1)
    return [replace(mapping, points=points[used], kernel_weights=weights[used], kernel_bias=bias)]


def _least_squares_svm(mapping: Term, points: Floats, data: Training, c: float) -> Term:
    """The kernel through Nyström landmarks, and squared loss for the hinge: linear in the rows."""
    basis = Nystroem(gamma=mapping.gamma, n_components=_LANDMARKS, random_state=data.seed)
    pipeline = make_pipeline(basis, RidgeClassifier(alpha=1 / c)).fit(points, data.classes)
    linear = _affine(lambda x: _per_class(pipeline[1].decision_function(x)), _LANDMARKS)
    weights = basis.normalization_.T @ linear.weights
    return replace(
        mapping, points=basis.components_, kernel_weights=weights, kernel_bias=linear.bias
    )


def _inner_folds(data: Training) -> list[tuple[Training, Training]]:
    random = np.random.default_rng(data.seed)
    sample = data.rows(random.permutation(len(data.classes))[:_TUNING_ROWS])
    return [
        (sample.rows(train), sample.rows(test))
        for train, test in k_folds(sample.classes, sample.groups, 3, random)
        if len(np.unique(sample.classes[train])) == data.classes.max() + 1
    ]


def _tuned_svm(data: Training) -> list[Term]:
    """C and the kernel's width are chosen on the validation part, or on grouped inner folds."""
    trials = [data.tuning] if data.tuning else _inner_folds(data)

    def hits(choice: tuple[float, float]) -> int:
        total = 0
        for train, test in trials:
            (term,) = _svm(replace(train, c=choice[0]), choice[1])
            total += (term.scores(test.features).argmax(axis=1) == test.classes).sum()
        return total

    c, width_factor = max(product((3.0, 1.0, 10.0, 30.0), (1.0, 0.25, 4.0)), key=hits)
    return _svm(replace(data, c=c), width_factor)


def _equal_priors(data: Training) -> Floats:
    return np.full(data.classes.max() + 1, 1 / (data.classes.max() + 1))


def _by_series(member: Callable[[Training], list[Term]], data: Training) -> list[Term]:
    """One `member` a series. Each family other than `msa` counts as one series."""
    blocks = blocks_of(data.columns)
    return [term for own in blocks for term in _on_columns(member, data, own)]


def _msa(data: Training) -> list[Term]:
    """One LDA a series, and the sum of the squared distances to the class centroids.

    With equal priors LDA's score is that distance, negated and halved, plus a term that all classes
    share.
    """
    return _by_series(lambda part: _shrinkage_lda(part, _equal_priors(part)), data)


def _on_columns(member: Callable[[Training], list[Term]], data: Training, own: Bools) -> list[Term]:
    """`member` fitted on some of the columns, and blind to the others."""
    columns, terms = list(compress(data.columns, own)), []
    for term in member(replace(data, features=data.features[:, own], columns=columns)):
        weights = np.zeros((len(own), term.weights.shape[1]))
        weights[own] = term.weights
        terms.append(replace(term, weights=weights))
    return terms


def _to_unit_spread(terms: list[Term], data: Training) -> list[Term]:
    sample = data.features[:: max(1, len(data.features) // 2_000)]
    scores = np.sum([term.scores(sample) for term in terms], axis=0)
    spread = float((scores - scores.mean(axis=1, keepdims=True)).std()) or 1.0
    return [replace(term, factor=term.factor / spread) for term in terms]


def _ensemble(data: Training) -> list[Term]:
    """Four models with different biases, each scaled to the same spread of scores."""
    members = (_logistic, _shrinkage_lda, _msa, _svm)
    return [term for member in members for term in _to_unit_spread(member(data), data)]


def _fusion(data: Training) -> list[Term]:
    """An equal say for the embedding and for the other families, which it would outnumber."""
    learned = np.array([column.family == "embedding" for column in data.columns])
    return [
        term
        for member, own in ((_blend, ~learned), (_logistic, learned))
        if own.any()
        for term in _to_unit_spread(_on_columns(member, data, own), data)
    ]


def _indicators(data: Training) -> Floats:
    return np.eye(data.classes.max() + 1)[data.classes]


def _ridge(data: Training) -> list[Term]:
    return ridges(data.features, _indicators(data), [_RIDGE_PENALTY])


def _kernels(data: Training) -> list[Term]:
    return kernel_ridges(
        data.features,
        _indicators(data),
        blocks_of(data.columns),
        [_KERNEL_PENALTY],
        data.seed,
        relevance=fisher_ratios(data.features, data.classes),
        gammas=(0.3, 2.0),
    )[0]


def _discriminant(data: Training, shrinkage: float, priors: Floats) -> list[Term]:
    if not _has_spread(data):
        return _nn(data)
    return [discriminant(data.features, data.classes, shrinkage, priors)]


def _blend(data: Training) -> list[Term]:
    """Three models in closed form: an LDA of all columns, one LDA a series, and kernels."""
    members = (
        _discriminant(data, 0.5, np.bincount(data.classes) / len(data.classes)),
        _by_series(lambda part: _discriminant(part, 0.25, _equal_priors(part)), data),
        _kernels(data),
    )
    return [term for member in members for term in _to_unit_spread(member, data)]


_KINDS: dict[str, Callable[[Training], list[Term]]] = {
    "blend": _blend,
    "ridge": _ridge,
    "shrinkage-lda": _shrinkage_lda,
    "lda-nn": _lda_nn,
    "nn": _nn,
    "lda": _lda,
    "svm": _svm,
    "tuned-svm": _tuned_svm,
    "logistic": _logistic,
    "msa": _msa,
    "ensemble": _ensemble,
    "fusion": _fusion,
}
