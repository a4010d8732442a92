"""Which families matter, and whether more data would help."""

from dataclasses import replace
from typing import Any

import numpy as np

from mirdask.arrays import Ints
from mirdask.learn.splits.design import SplitScheme
from mirdask.learn.splits.protocols import Split, deal
from mirdask.learn.tasks.common import Scored

_PILES, _KEPT = 8, (1, 2, 4)


def smaller_schemes(scheme: SplitScheme, classes: Ints, seed: int) -> list[SplitScheme]:
    """The same tests, after training on an eighth, a quarter and half of the groups."""
    random = np.random.default_rng(seed)
    piles = [
        deal(classes[train], scheme.groups[train], [1.0] * _PILES, random)
        for train, _ in scheme.splits
    ]
    return [
        replace(
            scheme,
            splits=[
                Split(train[own < kept], test)
                for (train, test), own in zip(scheme.splits, piles, strict=True)
            ],
        )
        for kept in _KEPT
    ]


def contribution(family: str, without: Scored) -> dict[str, Any]:
    assert without.difference is not None and without.difference_interval
    low, high = without.difference_interval
    return {"family": family, "loss": 0 - without.difference, "interval": (0 - high, 0 - low)}


def curve_point(scheme: SplitScheme, result: Scored) -> dict[str, Any]:
    tracks = round(float(np.mean([len(split.train) for split in scheme.splits])))
    return {"tracks": tracks, "score": result.score, "interval": result.interval}
