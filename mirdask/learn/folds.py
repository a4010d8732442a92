"""Fitting and testing one model on some splits: the unit of work that goes to Dask."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mirdask.arrays import Floats, Ints
from mirdask.job.training import ModelSettings
from mirdask.learn.protocols import Split


@dataclass(frozen=True)
class FoldTask:
    model: ModelSettings
    features: Floats
    columns: Sequence[str]
    classes: Ints
    groups: Ints
    splits: Sequence[Split]
    seed: int


def run_folds(task: FoldTask) -> Floats:
    """Class scores for the test rows of all the task's splits, in order."""
    from mirdask.learn.models import fit

    scores = []
    for train, test in task.splits:
        rows = task.features[train], task.classes[train], task.groups[train]
        scorer = fit(task.model, *rows, task.columns, task.seed)
        scores.append(scorer.scores(task.features[test], int(task.classes.max()) + 1))
    return np.concatenate(scores)
