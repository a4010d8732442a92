"""Fitting and testing one model on some splits: the unit of work that goes to Dask."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mirdask.arrays import Bools, Floats, Ints
from mirdask.job.training import ModelSettings
from mirdask.learn.data.columns import FeatureColumn
from mirdask.learn.data.windows import Rows, vote
from mirdask.learn.models.frozen import Scorer, take_logs
from mirdask.learn.models.regressors import fit_values
from mirdask.learn.models.synthetic_rows import make_probes, standardised
from mirdask.learn.models.user_estimators import estimator_scores
from mirdask.learn.splits.protocols import Split


@dataclass(frozen=True)
class FoldTask:
    model: ModelSettings
    features: Floats
    columns: Sequence[FeatureColumn]
    classes: Ints
    groups: Ints
    splits: Sequence[Split]
    seed: int
    validation: Ints | None = None
    #: If the tracks have several rows each. `features` then holds their means.
    windows: Rows | None = None
    #: For tagging and regression, (tracks, targets).
    task: str = "classification"
    values: Floats | None = None
    #: The user's own, in place of `model`.
    estimator: Any = None

    @property
    def width(self) -> int:
        return int(self.classes.max()) + 1 if self.values is None else self.values.shape[1]

    def rows_of(self, tracks: Ints) -> tuple[Floats, Ints]:
        """The rows of these tracks, and the track of each."""
        if self.windows is None:
            return self.features[tracks], tracks
        own = self.windows.of(tracks)
        return own.values, tracks[own.tracks]


class Fold(NamedTuple):
    """What one split's model makes of its test rows, and of the probes."""

    scores: Floats
    probe_scores: Floats
    chosen: Bools | None = None


class Fitted(NamedTuple):
    scorer: Scorer
    probe_scores: Floats
    #: For tagging.
    thresholds: Floats | None = None


def run_folds(task: FoldTask) -> list[Fold]:
    probes = make_probes(task.features, task.seed)
    return [_fold(task, split, probes) for split in task.splits]


def _fold(task: FoldTask, split: Split, probes: Floats) -> Fold:
    unseen, tested = task.rows_of(split.test)
    if task.estimator is None:
        scorer, probe_scores, thresholds = fit_rows(task, split.train, probes)
        scores = scorer.scores(unseen, task.width)
    else:
        values, tracks = task.rows_of(split.train)
        truth = (task.classes if task.values is None else task.values)[tracks]
        both = np.vstack([unseen, probes])
        scores = estimator_scores(task.estimator, task.task, values, truth, both, task.width)
        scores, probe_scores = (
            scores[: len(unseen)],
            _unit(np.nan_to_num(scores[len(unseen) :], neginf=0)),
        )
        thresholds = np.zeros(task.width) if task.task == "tagging" else None
    scores = vote(scores, tested)
    return Fold(scores, probe_scores, None if thresholds is None else scores > thresholds)


def _unit(scores: Floats) -> Floats:
    return np.asarray((scores - scores.mean(axis=0)) / (scores.std(axis=0) + 1e-12))


def fit_rows(task: FoldTask, rows: Ints, probes: Floats) -> Fitted:
    """Every classifier is brought to one scale, so that what calibrates one suits the others."""
    from mirdask.learn.models.classifiers import fit, logged_columns

    values, tracks = task.rows_of(rows)
    has_validation = task.validation is not None and len(task.validation) > 0
    validation = task.validation if task.validation is not None else rows[:0]
    own = rows[~np.isin(rows, validation)]  # the saved model's rows hold them too
    if task.values is None:
        tuning = [(task.features[part], task.classes[part]) for part in (own, validation)]
        data = values, task.classes[tracks], task.groups[tracks], task.columns, task.seed
        scorer = fit(task.model, *data, tuning if has_validation else None)
        return Fitted(*standardised(scorer, probes, task.width))
    logged = logged_columns(task.model, task.columns)
    trial = [
        (take_logs(task.features[part], logged), task.values[part]) for part in (own, validation)
    ]
    terms, thresholds = fit_values(
        task.model.kind,
        take_logs(values, logged),
        task.values[tracks].astype(np.float64),
        task.groups[tracks],
        task.columns,
        task.seed,
        tagging=task.task == "tagging",
        trials=[(*trial[0], *trial[1])] if has_validation else None,
    )
    scorer = Scorer(np.arange(task.width), logged, terms)
    return Fitted(scorer, _unit(scorer.scores(probes, task.width)), thresholds)
