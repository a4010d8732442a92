"""Finding the sharpness that makes a saved classifier's confidence true of new groups.

The protocol's models may have learnt from far fewer tracks than the saved model, and so be right
less often. Calibration therefore has folds of its own, which leave out few of the saved model's
tracks.
"""

from dataclasses import replace

import numpy as np

from mirdask.arrays import Ints
from mirdask.learn.evaluation.experiment import Experiment
from mirdask.learn.evaluation.folds import FoldBatch, join_folds, run_folds
from mirdask.learn.models.classifiers import PLAIN_LDA_KINDS
from mirdask.learn.models.confidence import calibrate
from mirdask.learn.splits.groups import groups_per_class
from mirdask.learn.splits.protocols import Split, k_folds, most_folds
from mirdask.learn.tasks.results import HeldOut

_FOLDS = 10
#: With nearly as many columns as tracks, every track changes a plain LDA, so few may be left out.
_FOLDS_OF_WIDE_LDA = 100
#: The accuracy of this many tests is known to within a point or two, so further folds are skipped.
_ENOUGH_TESTS = 5_000
#: Below this sharpness, rounding would tie classes that the scores tell apart.
_LEAST_SHARPNESS = 1e-6


def calibrate_headline(experiment: Experiment, held_out: HeldOut) -> float:
    """Return the sharpness for the headline's classifier.

    `held_out` holds the headline's scores under the protocol. They are used if the saved model's
    tracks are too few for folds of their own.
    """
    design = experiment.design
    batch = experiment.fold_batch(experiment.headline, design.main_scheme)
    splits = _calibration_splits(batch, design.saved_rows)
    if splits:
        held_out = join_folds(splits, run_folds(replace(batch, splits=splits)))
    tracks = len(np.unique(held_out.rows))
    sharpness = calibrate(held_out.scores, design.classes[held_out.rows], tracks)
    return max(sharpness, _LEAST_SHARPNESS)


def _calibration_splits(batch: FoldBatch, saved_rows: Ints) -> list[Split]:
    """Split the saved model's tracks. Return no splits unless two classes have several groups."""
    classes = batch.truth
    groups = batch.groups
    group_counts = groups_per_class(classes[saved_rows], groups[saved_rows])
    if (group_counts > 1).sum() < 2:
        return []
    # A class with one group is never tested. It stays in training, as it does for the saved model.
    testable = saved_rows[group_counts[classes[saved_rows]] > 1]
    # A fold takes from several classes, since a class that alone lost tracks would be handicapped.
    folds = min(_FOLDS, most_folds(group_counts))
    if batch.model.kind in PLAIN_LDA_KINDS and 2 * len(batch.columns) > len(saved_rows):
        folds = _FOLDS_OF_WIDE_LDA

    random = np.random.default_rng(batch.seed)
    splits = []
    tests = 0
    for fold in k_folds(classes[testable], groups[testable], folds, random):
        test = testable[fold.test]
        train = saved_rows[~np.isin(groups[saved_rows], groups[test])]
        if len(train) and tests < _ENOUGH_TESTS:
            splits.append(Split(train, test))
            tests += len(test)
    return splits
