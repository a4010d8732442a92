"""Fitting a user's scikit-learn estimator, and reading its answers as scores.

Each function fits fresh copies of the estimator on `features` and `truth`. It returns (rows,
labels) scores for the `unseen` rows, as a built-in model would. The estimator is given the columns
as they are, without scaling or logarithms.
"""

from typing import Any

import numpy as np

from mirdask.arrays import Floats, Ints
from mirdask.errors import UsageError
from mirdask.learn.models.regressors import constant_logit


def class_scores(
    estimator: Any, features: Floats, truth: Ints, unseen: Floats, class_count: int
) -> Floats:
    """Score the predicted class 1, the other classes 0, and a class never seen -inf.

    The estimator's own answer decides, since that need not be the class with the top probability.
    """
    fitted = _fit_copy(estimator, features, truth)
    scores = np.full((len(unseen), class_count), -np.inf)
    scores[:, np.unique(truth)] = 0
    scores[np.arange(len(unseen)), np.asarray(fitted.predict(unseen), int)] = 1
    return scores


def measurement_scores(estimator: Any, features: Floats, truth: Floats, unseen: Floats) -> Floats:
    """Fit one copy for each measurement, and return their predictions."""
    estimator = _single_output(estimator)
    columns = [_fit_copy(estimator, features, values).predict(unseen) for values in truth.T]
    return np.column_stack(columns)


def tag_scores(estimator: Any, features: Floats, truth: Floats, unseen: Floats) -> Floats:
    """Fit one copy for each tag, and return scores that are positive where it chooses the tag."""
    estimator = _single_output(estimator)
    return np.column_stack([_one_tag(estimator, features, has_tag, unseen) for has_tag in truth.T])


def _one_tag(estimator: Any, features: Floats, has_tag: Floats, unseen: Floats) -> Any:
    """Score one tag by the most informative method that the estimator has."""
    from scipy.special import logit

    if not has_tag.std():
        return np.full(len(unseen), constant_logit(has_tag[0]))
    fitted = _fit_copy(estimator, features, has_tag.astype(int))
    if hasattr(fitted, "decision_function"):
        return fitted.decision_function(unseen)
    if hasattr(fitted, "predict_proba"):
        return logit(np.clip(fitted.predict_proba(unseen)[:, 1], 1e-9, 1 - 1e-9))
    return fitted.predict(unseen) - 0.5


def _single_output(estimator: Any) -> Any:
    """Unwrap an estimator that fits a copy for each label, since the callers do just that."""
    from sklearn.multioutput import MultiOutputClassifier, MultiOutputRegressor

    if isinstance(estimator, MultiOutputClassifier | MultiOutputRegressor):
        return estimator.estimator
    return estimator


def _fit_copy(estimator: Any, features: Floats, truth: Any) -> Any:
    """Fit a copy, so that the user's estimator stays as it is."""
    from sklearn.base import clone

    try:
        return clone(estimator, safe=False).fit(features, truth)
    except (ValueError, TypeError) as error:
        raise UsageError(f"{type(estimator).__name__} could not be fitted: {error}") from error
