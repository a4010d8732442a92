"""A user's scikit-learn estimator, on mirdask's splits."""

from typing import Any

import numpy as np

from mirdask.arrays import Floats
from mirdask.errors import UsageError


def estimator_scores(
    estimator: Any, task: str, features: Floats, truth: Any, unseen: Floats, width: int
) -> Floats:
    """(unseen rows, width), as a built-in model would give. It gets the bare columns."""
    if task == "classification":
        fitted = _fit(estimator, features, truth)
        scores = np.full((len(unseen), width), -np.inf)
        scores[:, np.unique(truth)] = 0
        # Its own answer decides, since the largest probability need not be that.
        scores[np.arange(len(unseen)), np.asarray(fitted.predict(unseen), int)] = 1
        return scores
    columns = [_column(estimator, task, features, own, unseen) for own in truth.T]
    return np.column_stack(columns)


def _fit(estimator: Any, features: Floats, truth: Any) -> Any:
    from sklearn.base import clone

    try:
        return clone(estimator, safe=False).fit(features, truth)
    except (ValueError, TypeError) as error:
        raise UsageError(f"{type(estimator).__name__} could not be fitted: {error}") from error


def _column(estimator: Any, task: str, features: Floats, truth: Floats, unseen: Floats) -> Any:
    from scipy.special import logit
    from sklearn.multioutput import MultiOutputClassifier, MultiOutputRegressor

    if isinstance(estimator, MultiOutputClassifier | MultiOutputRegressor):
        estimator = estimator.estimator  # which is just what is done here
    if task == "regression":
        return _fit(estimator, features, truth).predict(unseen)
    if not truth.std():
        return np.full(len(unseen), 10 * truth[0] - 5)
    fitted = _fit(estimator, features, truth.astype(int))
    if hasattr(fitted, "decision_function"):
        return fitted.decision_function(unseen)
    if hasattr(fitted, "predict_proba"):
        return logit(np.clip(fitted.predict_proba(unseen)[:, 1], 1e-9, 1 - 1e-9))
    return fitted.predict(unseen) - 0.5
