"""Ablations of the headline: which families matter, and whether more data would help."""

from dataclasses import replace
from typing import Any

import numpy as np

from mirdask.arrays import Ints
from mirdask.learn.evaluation.experiment import Comparison
from mirdask.learn.splits.protocols import Split, assign_folds
from mirdask.learn.splits.schemes import SplitScheme
from mirdask.learn.tasks.results import Scored
from mirdask.messages import Notify

#: The learning curve trains on this many eighths of each training side.
_EIGHTHS = (1, 2, 4)


def without_each_family(headline: Comparison, notify: Notify) -> dict[str, Comparison]:
    """Return, for each family of the headline, the same comparison without that family."""
    if len(headline.features) == 1:
        notify("There is only one family, so all of the score is its contribution.")
        return {}
    comparisons = {}
    for family in headline.features:
        others = tuple(name for name in headline.features if name != family)
        comparisons[family] = headline._replace(features=others)
    return comparisons


def contribution(family: str, without: Scored) -> dict[str, Any]:
    """Return what the headline loses without `family`, as an entry of scores.json."""
    assert without.difference is not None and without.difference_interval
    low, high = without.difference_interval
    # Subtracting from 0, unlike negating, never gives -0.0.
    return {"family": family, "loss": 0 - without.difference, "interval": (0 - high, 0 - low)}


def smaller_schemes(scheme: SplitScheme, classes: Ints, seed: int) -> list[SplitScheme]:
    """Return schemes with the same tests that train on an eighth, a quarter and half of the data.

    The training sides keep their groups whole, and each contains the smaller ones.
    """
    random = np.random.default_rng(seed)
    eighth_of_row = [
        assign_folds(classes[split.train], scheme.groups[split.train], [1.0] * 8, random)
        for split in scheme.splits
    ]
    schemes = []
    for kept in _EIGHTHS:
        splits = [
            Split(split.train[eighth < kept], split.test)
            for split, eighth in zip(scheme.splits, eighth_of_row, strict=True)
        ]
        schemes.append(replace(scheme, splits=splits))
    return schemes


def curve_point(scheme: SplitScheme, result: Scored) -> dict[str, Any]:
    """Return the mean size of the training sides with their score, as an entry of scores.json."""
    tracks = round(float(np.mean([len(split.train) for split in scheme.splits])))
    return {"tracks": tracks, "score": result.score, "interval": result.interval}
