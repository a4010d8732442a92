"""The classifiers that scikit-learn fits, each frozen into terms.

Every public model here takes a `FitInput` whose logarithms are already taken, and whose classes
are numbered from 0 with none missing.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.kernel_approximation import Nystroem
from sklearn.linear_model import LogisticRegression, RidgeClassifier
from sklearn.multiclass import OneVsRestClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler, StandardScaler
from sklearn.svm import SVC

from mirdask.arrays import Floats, Ints
from mirdask.learn.models.fit_input import FitInput, TuningSplit
from mirdask.learn.models.frozen import Term
from mirdask.learn.splits.protocols import k_folds

#: Above this many training rows an exact kernel SVM is too slow, and is approximated.
EXACT_SVM_ROWS = 5_000
_LANDMARKS = 1_000

_LOGISTIC_C = 0.03
_SVM_C = 3.0
# The grid of `tuned-svm`. The defaults come first, so that they win a tie.
_TUNED_CS = (_SVM_C, 1.0, 10.0, 30.0)
_TUNED_GAMMA_FACTORS = (1.0, 0.25, 4.0)
_INNER_FOLDS = 3
_MOST_TUNING_ROWS = 1_500


def nearest_neighbour(data: FitInput) -> list[Term]:
    """Fit the nearest neighbour, after min-max scaling."""
    return _freeze_neighbours(make_pipeline(MinMaxScaler()), data)


def lda_nearest_neighbour(data: FitInput) -> list[Term]:
    """Fit the nearest neighbour in the space of LDA's discriminant axes."""
    if not varies_within_classes(data):
        return nearest_neighbour(data)
    return _freeze_neighbours(make_pipeline(MinMaxScaler(), LinearDiscriminantAnalysis()), data)


def lda(data: FitInput) -> list[Term]:
    """Fit a plain LDA."""
    if not varies_within_classes(data):
        return nearest_neighbour(data)
    return _freeze_linear(LinearDiscriminantAnalysis(), data)


def shrinkage_lda(data: FitInput, priors: Floats | None = None) -> list[Term]:
    """Fit an LDA with Ledoit-Wolf shrinkage. By default the priors are the classes' shares."""
    if not varies_within_classes(data):
        return nearest_neighbour(data)
    # The Ledoit-Wolf estimate is zero for two tracks a class, where shrinkage matters most.
    shrinkage = "auto" if np.bincount(data.truth).max() > 3 else 0.9
    return _freeze_linear(LinearDiscriminantAnalysis("lsqr", shrinkage, priors), data)


def logistic(data: FitInput) -> list[Term]:
    """Fit a logistic regression."""
    return _freeze_linear(LogisticRegression(C=data.model.c or _LOGISTIC_C, max_iter=300), data)


def svm(data: FitInput) -> list[Term]:
    """Fit an RBF SVM for each class against the rest."""
    return [_fit_svm(data.features, data.truth, data.model.c or _SVM_C, 1.0, data.seed)]


def tuned_svm(data: FitInput) -> list[Term]:
    """Fit `svm` with the C and the kernel width that label the most held-out rows correctly.

    These are the validation rows of a published split, or else those of grouped inner folds.
    """
    tuning_splits = [data.tuning] if data.tuning else _inner_folds(data)

    def correct_rows(choice: tuple[float, float]) -> int:
        c, gamma_factor = choice
        total = 0
        for split in tuning_splits:
            term = _fit_svm(split.train_features, split.train_truth, c, gamma_factor, data.seed)
            total += (term.scores(split.test_features).argmax(axis=1) == split.test_truth).sum()
        return total

    c, gamma_factor = max(product(_TUNED_CS, _TUNED_GAMMA_FACTORS), key=correct_rows)
    return [_fit_svm(data.features, data.truth, c, gamma_factor, data.seed)]


def varies_within_classes(data: FitInput) -> bool:
    """Return whether the rows of any class differ from each other, which LDA needs."""
    _, first_rows = np.unique(data.truth, return_index=True)
    return bool((data.features != data.features[first_rows][data.truth]).any())


def _inner_folds(data: FitInput) -> list[TuningSplit]:
    """Split a sample of the rows into grouped folds, and keep those that train on every class."""
    random = np.random.default_rng(data.seed)
    sample = random.permutation(len(data.truth))[:_MOST_TUNING_ROWS]
    classes = data.truth[sample]
    return [
        data.tuning_split(sample[train], sample[test])
        for train, test in k_folds(classes, data.groups[sample], _INNER_FOLDS, random)
        if len(np.unique(classes[train])) == data.truth.max() + 1
    ]


def _fit_svm(features: Floats, classes: Ints, c: float, gamma_factor: float, seed: int) -> Term:
    """Fit the SVMs on standardised features, with a gamma of `gamma_factor` over the columns."""
    scaler = StandardScaler().fit(features)
    points = scaler.transform(features)
    width = features.shape[1]
    gamma = gamma_factor / width
    mapping = replace(_freeze_affine(scaler.transform, width), gamma=gamma)
    if len(points) > EXACT_SVM_ROWS:
        return _least_squares_svm(mapping, points, classes, c, seed)

    machines = OneVsRestClassifier(SVC(C=c, gamma=gamma)).fit(points, classes).estimators_
    weights: Floats = np.zeros((len(points), len(machines)))
    for column, machine in enumerate(machines):
        weights[machine.support_, column] = machine.dual_coef_[0]
    bias = np.array([machine.intercept_[0] for machine in machines])
    if len(machines) == 1:
        weights = _per_class(weights[:, 0])
        bias = _per_class(bias)[0]
    is_support = weights.any(axis=1)
    return replace(
        mapping, points=points[is_support], kernel_weights=weights[is_support], kernel_bias=bias
    )


def _least_squares_svm(mapping: Term, points: Floats, classes: Ints, c: float, seed: int) -> Term:
    """Approximate the SVM in a time that is linear in the number of rows.

    Nyström landmarks approximate the kernel, and the squared loss replaces the hinge loss.
    """
    basis = Nystroem(gamma=mapping.gamma, n_components=_LANDMARKS, random_state=seed)
    ridge = RidgeClassifier(alpha=1 / c)
    make_pipeline(basis, ridge).fit(points, classes)
    linear = _freeze_affine(lambda rows: _per_class(ridge.decision_function(rows)), _LANDMARKS)
    weights = basis.normalization_.T @ linear.weights
    return replace(
        mapping, points=basis.components_, kernel_weights=weights, kernel_bias=linear.bias
    )


def _freeze_linear(classifier: Any, data: FitInput) -> list[Term]:
    """Fit a linear classifier on standardised features, and copy its coefficients into a term.

    `_freeze_affine` would not do, since the unit vectors of an embedding would fill gigabytes.
    """
    scaler = StandardScaler().fit(data.features)
    classifier.fit(scaler.transform(data.features), data.truth)
    weights = (classifier.coef_ / scaler.scale_).T
    bias = classifier.intercept_
    if len(bias) == 1:
        weights = _per_class(weights[:, 0])
        bias = _per_class(bias)[0]
    return [Term(weights, bias - scaler.mean_ @ weights)]


def _freeze_neighbours(pipeline: Any, data: FitInput) -> list[Term]:
    """Fit an affine pipeline, and keep the transformed training rows as the term's points."""
    pipeline.fit(data.features, data.truth)
    by_class = np.argsort(data.truth, kind="stable")
    points = pipeline.transform(data.features[by_class])
    mapping = _freeze_affine(pipeline.transform, len(data.columns))
    return [replace(mapping, points=points, point_classes=data.truth[by_class])]


def _freeze_affine(function: Callable[[Floats], Floats], width: int) -> Term:
    """Find the matrix and offset of an affine function, by calling it on the unit vectors."""
    values = function(np.vstack([np.zeros(width), np.eye(width)]))
    offset = values[0]
    return Term(values[1:] - offset, offset)


def _per_class(decisions: Floats) -> Floats:
    """Return a column for each class. For two classes, scikit-learn gives a single vector."""
    if decisions.ndim == 1:
        return np.column_stack([-decisions, decisions]) / 2
    return decisions
