"""Fitting and testing one model on some splits: the unit of work that goes to Dask."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mirdask.arrays import Floats, Ints
from mirdask.job.training import ModelSettings
from mirdask.learn.probes import make_probes, standardised
from mirdask.learn.protocols import Split
from mirdask.learn.scorer import Scorer
from mirdask.learn.windows import Rows, vote


@dataclass(frozen=True)
class FoldTask:
    model: ModelSettings
    features: Floats
    columns: Sequence[str]
    classes: Ints
    groups: Ints
    splits: Sequence[Split]
    seed: int
    validation: Ints | None = None
    #: If the tracks have several rows each. `features` then holds their means.
    windows: Rows | None = None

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


def run_folds(task: FoldTask) -> list[Fold]:
    probes, number = make_probes(task.features, task.seed), int(task.classes.max()) + 1
    folds = []
    for train, test in task.splits:
        scorer, probe_scores = fit_rows(task, train, probes)
        values, tracks = task.rows_of(test)
        folds.append(Fold(vote(scorer.scores(values, number), tracks), probe_scores))
    return folds


def fit_rows(task: FoldTask, rows: Ints, probes: Floats) -> tuple[Scorer, Floats]:
    """Every model is brought to one scale, so that what calibrates one suits the others."""
    from mirdask.learn.models import fit

    values, tracks = task.rows_of(rows)
    data = values, task.classes[tracks], task.groups[tracks]
    tuning = None
    if task.validation is not None and len(task.validation):
        own = rows[~np.isin(rows, task.validation)]  # the saved model's rows hold them too
        tuning = [(task.features[part], task.classes[part]) for part in (own, task.validation)]
    scorer = fit(task.model, *data, task.columns, task.seed, tuning)
    return standardised(scorer, probes, int(task.classes.max()) + 1)
