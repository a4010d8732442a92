"""The model to save, and the sharpness that makes its confidence true of new groups.

The protocol's models may have learnt from far fewer rows than the saved one, and so be right less
often. Calibration therefore has folds of its own, which leave out little of the saved model's rows.
"""

from dataclasses import replace

import numpy as np

from mirdask.arrays import Ints
from mirdask.learn.evaluation.experiment import Experiment, HeldOut, held_out_of
from mirdask.learn.evaluation.folds import FoldTask, fit_rows, run_folds
from mirdask.learn.models.classifiers import PLAIN_LDA_KINDS
from mirdask.learn.models.confidence import calibrate
from mirdask.learn.models.frozen import Scorer
from mirdask.learn.models.synthetic_rows import make_probes
from mirdask.learn.splits.groups import groups_per_class
from mirdask.learn.splits.protocols import Split, k_folds

_FOLDS, _FINEST_FOLDS = 10, 100
_ENOUGH_TESTS = 5_000  # their accuracy is known to within a point or two
_LEAST_SHARPNESS = 1e-6  # below it, rounding would tie classes that the scores tell apart


def fit_calibrated(experiment: Experiment, held_out: HeldOut) -> tuple[Scorer, float]:
    """`held_out` serves when the saved model's rows are too few for folds of their own."""
    design = experiment.design
    task = experiment.task(experiment.comparisons[0], design.schemes[0])
    scorer = fit_rows(task, design.saved, make_probes(task.features, task.seed)).scorer
    if splits := _splits(task, design.saved):
        held_out = held_out_of(splits, run_folds(replace(task, splits=splits)))
    tracks = len(np.unique(held_out.rows))
    sharpness = calibrate(held_out.scores, design.classes[held_out.rows], tracks)
    return scorer, max(sharpness, _LEAST_SHARPNESS)


def _splits(task: FoldTask, saved: Ints) -> list[Split]:
    per_class = groups_per_class(task.classes[saved], task.groups[saved])
    if (per_class > 1).sum() < 2:
        return []
    # A class of one group stays in every training side, as it is in the saved model's.
    rows = saved[per_class[task.classes[saved]] > 1]
    # A fold takes from every class, since a class that alone lost rows would be at a disadvantage.
    folds = min(_FOLDS, int(np.sort(per_class)[-2]))
    if task.model.kind in PLAIN_LDA_KINDS and 2 * len(task.columns) > len(saved):
        folds = _FINEST_FOLDS  # with columns near the rows in number, each row changes plain LDA
    random = np.random.default_rng(task.seed)
    splits, tests = [], 0
    for _, test in k_folds(task.classes[rows], task.groups[rows], folds, random):
        train = saved[~np.isin(task.groups[saved], task.groups[rows[test]])]
        if len(train) and tests < _ENOUGH_TESTS:
            splits.append(Split(train, rows[test]))
            tests += len(test)
    return splits
