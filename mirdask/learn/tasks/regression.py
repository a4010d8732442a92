"""Regression: each track has one or more measurements. The scores are the estimates themselves."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np

from mirdask.arrays import Bools, Floats, Ints
from mirdask.errors import UsageError
from mirdask.learn.data.targets import REGRESSION, Target, TargetTexts, parse_numbers
from mirdask.learn.intervals import bootstrap_half_width
from mirdask.learn.models.fit_input import FitInput
from mirdask.learn.models.frozen import Scorer
from mirdask.learn.models.regressors import MEMBERS_OF_KIND, fit_regressor
from mirdask.learn.models.user_estimators import measurement_scores
from mirdask.learn.tasks.answers import Estimate
from mirdask.learn.tasks.numeric import NumericTask
from mirdask.learn.tasks.results import HeldOut, Scored
from mirdask.messages import Notify


@dataclass(frozen=True, kw_only=True)
class Result(Scored):
    """The scores of a regression. Each measure is the mean over the measurements."""

    measure: ClassVar = "r2"
    title: ClassVar = "R²"

    r2: float
    #: The mean absolute error.
    mae: float
    correlation: float
    #: The measures of each measurement, and its `baseline_mae`: the error of answering its mean.
    targets: dict[str, dict[str, float]]

    def records(self) -> Sequence[Mapping[str, Any]]:
        """Return a row for each measurement."""
        return [{"target": name, **measures} for name, measures in self.targets.items()]


class Regression(NumericTask):
    """Estimating a number for each target column."""

    name = REGRESSION
    result_type = Result

    def read_target(self, texts: TargetTexts, notify: Notify) -> Target:
        """Read each column as one measurement."""
        return Target(columns=list(texts), names=list(texts), values=parse_numbers(texts))

    def check_model(self, kind: str) -> None:
        """Refuse the kinds that can only classify or tag."""
        if kind not in MEMBERS_OF_KIND or kind == "logistic":
            raise UsageError(f"The model {kind} cannot do regression. Choose blend, ridge or svm.")

    def scorable_labels(self, truth: Floats, groups: Ints) -> tuple[Bools, str]:
        """Keep the measurements that vary."""
        return truth.std(axis=0) > 0, "the same for every track"

    def fit_scorer(self, data: FitInput) -> tuple[Scorer, None]:
        """Fit a regressor, which has no thresholds."""
        return fit_regressor(data).scorer, None

    def estimator_scores(
        self, estimator: Any, features: Floats, truth: Floats, unseen: Floats, label_count: int
    ) -> Floats:
        """Fit a copy of the estimator for each measurement."""
        return measurement_scores(estimator, features, truth, unseen)

    def score(self, truth: Floats, held_out: HeldOut, weights: Floats) -> float:
        """Return the mean of the weighted R² of the measurements."""
        return float(_r2(truth, held_out.scores, weights).mean())

    def measures(
        self,
        truth: Floats,
        held_out: HeldOut,
        labels: Sequence[str],
        groups: Ints,
        inflation: float,
    ) -> dict[str, Any]:
        """Measure R², the mean absolute error and the correlation of each measurement."""
        predicted = held_out.scores
        by_label = {
            "r2": _r2(truth, predicted, np.ones(len(truth))),
            "mae": np.abs(truth - predicted).mean(axis=0),
            "correlation": _correlations(truth, predicted),
            "baseline_mae": np.abs(truth - truth.mean(axis=0)).mean(axis=0),
        }
        targets = {}
        for index, label in enumerate(labels):
            targets[label] = {name: float(values[index]) for name, values in by_label.items()}
        means = {name: float(by_label[name].mean()) for name in ("r2", "mae", "correlation")}

        r2 = means["r2"]
        weighted_r2 = partial(self.score, truth, held_out)
        half_width = np.sqrt(inflation) * bootstrap_half_width(weighted_r2, groups, len(labels))
        # R² has no lower bound, so the interval is cut off at -1, or at the score if that is lower.
        low = max(r2 - half_width, min(-1, r2))
        high = min(r2 + half_width, 1)
        return {**means, "interval": (float(low), float(high)), "targets": targets}

    def prediction_columns(
        self, truth: Floats, held_out: HeldOut, labels: Sequence[str], sharpness: float
    ) -> dict[str, Any]:
        """Return the true and the predicted value of each measurement."""
        columns = {}
        for index, label in enumerate(labels):
            columns[f"true_{label}"] = truth[:, index]
            columns[f"predicted_{label}"] = held_out.scores[:, index]
        return columns

    def outputs(self, scores: Floats, sharpness: float) -> Floats:
        """Return the scores as they are."""
        return scores

    def answer(
        self, track_id: str, labels: Sequence[str], outputs: Floats, chosen: Bools | None
    ) -> Estimate:
        """Give the estimate of each measurement."""
        return Estimate(track_id, dict(zip(labels, outputs.tolist(), strict=True)))

    def no_answer(self, track_id: str, labels: Sequence[str], problem: str) -> Estimate:
        """Return an estimate in which every value is None."""
        return Estimate(track_id, dict.fromkeys(labels), problem=problem)


def _r2(truth: Floats, predicted: Floats, weights: Floats) -> Floats:
    """Return the weighted R² of each column. It is 0 where the truth does not vary."""
    mean = weights @ truth / weights.sum()
    total_squares = weights @ np.square(truth - mean)
    error_squares = weights @ np.square(truth - predicted)
    varies = total_squares > 0
    return np.where(varies, 1 - error_squares / np.where(varies, total_squares, 1), 0)


def _correlations(truth: Floats, predicted: Floats) -> Floats:
    """Return Pearson's correlation of each column. It is 0 where either side does not vary."""
    x = truth - truth.mean(axis=0)
    y = predicted - predicted.mean(axis=0)
    norms = np.sqrt((x * x).sum(axis=0) * (y * y).sum(axis=0))
    return np.asarray((x * y).sum(axis=0) / np.where(norms > 0, norms, np.inf))
