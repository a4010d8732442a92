"""The built-in classifiers by name, and those of them that sum several members."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from itertools import compress

import numpy as np

from mirdask.arrays import Bools, Floats, Ints
from mirdask.learn.models.closed_form import (
    blocks_of,
    discriminant,
    fisher_ratios,
    kernel_ridges,
    ridges,
)
from mirdask.learn.models.fit_input import FitInput, TuningSplit
from mirdask.learn.models.frozen import Scorer, Term, summed_scores
from mirdask.learn.models.sklearn_classifiers import (
    lda,
    lda_nearest_neighbour,
    logistic,
    nearest_neighbour,
    shrinkage_lda,
    svm,
    tuned_svm,
    varies_within_classes,
)

#: Fits one model. The logarithms are already taken, and no class code is missing from the truth.
Member = Callable[[FitInput], list[Term]]

#: The kinds that contain an SVM, which is approximated on a large table.
SVM_KINDS = ("svm", "tuned-svm", "ensemble")
#: The kinds that contain an LDA without shrinkage, which overfits on a small table.
PLAIN_LDA_KINDS = ("lda", "lda-nn")

_RIDGE_PENALTY = 0.3
_KERNEL_PENALTY = 0.1
_KERNEL_GAMMAS = (0.3, 2.0)
_SHRINKAGE_OF_ALL_COLUMNS = 0.5
_SHRINKAGE_OF_A_BLOCK = 0.25
#: The spread of a member's scores is measured on about this many of the training rows.
_SPREAD_ROWS = 2_000


def fit_classifier(data: FitInput) -> Scorer:
    """Fit the classifier that `data.model` names. Some classes may be missing from the rows."""
    logged = data.logged_columns()
    present, renumbered = np.unique(data.truth, return_inverse=True)
    if len(present) == 1:
        constant = Term(np.zeros((len(data.columns), 1)), np.zeros(1))
        return Scorer(present, logged, [constant])
    tuning = _renumbered_tuning(data.tuning, present)
    prepared = replace(data, truth=renumbered, tuning=tuning).with_logs()
    # Collinear columns and classes of one track are expected, and the solvers cope with them.
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        return Scorer(present, logged, _KINDS[data.model.kind](prepared))


def _renumbered_tuning(tuning: TuningSplit | None, present: Ints) -> TuningSplit | None:
    """Number the classes of `tuning` by their index in `present`, and any other class -1.

    Return None if its training side lacks one of the classes, since it is then of no use.
    """
    if tuning is None or not np.isin(present, tuning.train_truth).all():
        return None
    index_of = {code: index for index, code in enumerate(present.tolist())}

    def renumber(classes: Ints) -> Ints:
        return np.array([index_of.get(code, -1) for code in classes.tolist()])

    return tuning._replace(
        train_truth=renumber(tuning.train_truth), test_truth=renumber(tuning.test_truth)
    )


def _blend(data: FitInput) -> list[Term]:
    """Sum three models in closed form: an LDA of all columns, an LDA of each block, and kernels."""

    def lda_of_block(block: FitInput) -> list[Term]:
        return _shrunken_lda(block, _SHRINKAGE_OF_A_BLOCK, _equal_priors(block))

    class_shares = np.bincount(data.truth) / len(data.truth)
    members = (
        _shrunken_lda(data, _SHRINKAGE_OF_ALL_COLUMNS, class_shares),
        _fit_each_block(lda_of_block, data),
        _kernel_ridge(data),
    )
    terms = []
    for member in members:
        terms += _with_unit_spread(member, data)
    return terms


def _ensemble(data: FitInput) -> list[Term]:
    """Sum four models with different biases, each scaled to the same spread of scores."""
    terms = []
    for member in (logistic, shrinkage_lda, _msa, svm):
        terms += _with_unit_spread(member(data), data)
    return terms


def _fusion(data: FitInput) -> list[Term]:
    """Sum `logistic` on the embedding and `blend` on the other families, with equal weight.

    In a single model, the embedding's many columns would outweigh the others.
    """
    is_embedding = np.array([column.family == "embedding" for column in data.columns])
    terms = []
    for member, columns in ((_blend, ~is_embedding), (logistic, is_embedding)):
        if columns.any():
            terms += _with_unit_spread(_fit_on_columns(member, data, columns), data)
    return terms


def _msa(data: FitInput) -> list[Term]:
    """Fit an LDA to each block, and sum the squared distances to the class centroids.

    With equal priors, LDA's score is that distance, negated and halved, plus a part that all
    classes share.
    """
    return _fit_each_block(lambda block: shrinkage_lda(block, _equal_priors(block)), data)


def _ridge(data: FitInput) -> list[Term]:
    """Fit a ridge regression on the one-hot classes."""
    return ridges(data.features, _one_hot(data), [_RIDGE_PENALTY])


def _kernel_ridge(data: FitInput) -> list[Term]:
    """Fit a kernel ridge regression on the one-hot classes. Columns count by their Fisher ratio."""
    (terms,) = kernel_ridges(
        data.features,
        _one_hot(data),
        blocks_of(data.columns),
        [_KERNEL_PENALTY],
        data.seed,
        relevance=fisher_ratios(data.features, data.truth),
        gammas=_KERNEL_GAMMAS,
    )
    return terms


def _shrunken_lda(data: FitInput, shrinkage: float, priors: Floats) -> list[Term]:
    """Fit the closed-form LDA, or the nearest neighbour where no class has any variance."""
    if not varies_within_classes(data):
        return nearest_neighbour(data)
    return [discriminant(data.features, data.truth, shrinkage, priors)]


def _one_hot(data: FitInput) -> Floats:
    return np.asarray(np.eye(data.truth.max() + 1)[data.truth])


def _equal_priors(data: FitInput) -> Floats:
    class_count = int(data.truth.max()) + 1
    return np.full(class_count, 1 / class_count)


def _fit_each_block(member: Member, data: FitInput) -> list[Term]:
    """Fit `member` once for each block of columns: each family, and each series of `msa`."""
    terms = []
    for block in blocks_of(data.columns):
        terms += _fit_on_columns(member, data, block)
    return terms


def _fit_on_columns(member: Member, data: FitInput, chosen: Bools) -> list[Term]:
    """Fit `member` on the `chosen` columns. Its terms take all columns, and ignore the others."""
    columns = list(compress(data.columns, chosen))
    narrowed = replace(data, features=data.features[:, chosen], columns=columns)
    terms = []
    for term in member(narrowed):
        weights = np.zeros((len(chosen), term.weights.shape[1]))
        weights[chosen] = term.weights
        terms.append(replace(term, weights=weights))
    return terms


def _with_unit_spread(terms: list[Term], data: FitInput) -> list[Term]:
    """Scale a member so that its scores of a training row have a deviation of 1 on average."""
    step = max(1, len(data.features) // _SPREAD_ROWS)
    scores = summed_scores(terms, data.features[::step])
    spread = float((scores - scores.mean(axis=1, keepdims=True)).std()) or 1.0
    return [term.divided_by(spread) for term in terms]


_KINDS: dict[str, Member] = {
    "blend": _blend,
    "ridge": _ridge,
    "shrinkage-lda": shrinkage_lda,
    "lda-nn": lda_nearest_neighbour,
    "nn": nearest_neighbour,
    "lda": lda,
    "svm": svm,
    "tuned-svm": tuned_svm,
    "logistic": logistic,
    "msa": _msa,
    "ensemble": _ensemble,
    "fusion": _fusion,
}
