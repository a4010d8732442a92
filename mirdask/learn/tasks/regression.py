"""One or more measurements a track."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from mirdask.arrays import Floats, Ints
from mirdask.learn.tasks.common import HeldOut, Scored, reach


@dataclass(frozen=True, kw_only=True)
class Result(Scored):
    """Each measure is the mean over `targets`, which holds each one's own."""

    measure: ClassVar = "r2"
    title: ClassVar = "R²"

    r2: float
    mae: float
    correlation: float
    targets: dict[str, dict[str, float]]

    def records(self) -> Sequence[Mapping[str, Any]]:
        return [{"target": name, **parts} for name, parts in self.targets.items()]


def _r2(truth: Floats, predicted: Floats, weights: Floats) -> Floats:
    spread = weights @ np.square(truth - weights @ truth / weights.sum())
    errors = weights @ np.square(truth - predicted)
    return np.where(spread > 0, 1 - errors / np.where(spread > 0, spread, 1), 0)


def score(truth: Floats, held_out: HeldOut, weights: Floats) -> float:
    return float(_r2(truth, held_out.scores, weights).mean())


def measures(
    truth: Floats, held_out: HeldOut, names: Sequence[str], groups: Ints, inflation: float
) -> dict[str, Any]:
    predicted = held_out.scores
    one, other = truth - truth.mean(axis=0), predicted - predicted.mean(axis=0)
    spreads = np.sqrt((one * one).sum(axis=0) * (other * other).sum(axis=0))
    parts = {
        "r2": _r2(truth, predicted, np.ones(len(truth))),
        "mae": np.abs(truth - predicted).mean(axis=0),
        "correlation": (one * other).sum(axis=0) / np.where(spreads > 0, spreads, np.inf),
        "baseline_mae": np.abs(one).mean(axis=0),
    }
    means = {name: float(parts[name].mean()) for name in ("r2", "mae", "correlation")}
    half = np.sqrt(inflation) * reach(
        lambda weights: score(truth, held_out, weights), groups, len(names), 0
    )
    return {
        **means,
        "interval": (
            float(max(means["r2"] - half, min(-1, means["r2"]))),
            float(min(means["r2"] + half, 1)),
        ),
        "targets": {
            name: {key: float(values[at]) for key, values in parts.items()}
            for at, name in enumerate(names)
        },
    }


def columns(truth: Floats, held_out: HeldOut, names: Sequence[str], _: float) -> dict[str, Any]:
    sides = (("true", truth), ("predicted", held_out.scores))
    return {
        f"{side}_{name}": values[:, at] for at, name in enumerate(names) for side, values in sides
    }
