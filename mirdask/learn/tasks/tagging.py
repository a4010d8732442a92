"""Any number of tags a track. Scores are logits."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from mirdask.arrays import Floats, Ints
from mirdask.errors import MirdaskError
from mirdask.learn.tasks.common import HeldOut, Scored, reach


@dataclass(frozen=True, kw_only=True)
class Result(Scored):
    """Each measure is the mean over `tags`, which holds each one's own."""

    measure: ClassVar = "roc_auc"
    title: ClassVar = "ROC-AUC"

    roc_auc: float
    pr_auc: float
    #: At thresholds that were chosen inside each training side.
    f1: float
    #: A tag's `share` of the tracks is also the PR-AUC of guessing.
    tags: dict[str, dict[str, float]]

    def records(self) -> Sequence[Mapping[str, Any]]:
        return [{"tag": name, **parts} for name, parts in self.tags.items()]


def chances(logits: Floats) -> Floats:
    return np.asarray(0.5 + 0.5 * np.tanh(logits / 2))


def _ranks(scores: Floats) -> list[Ints]:
    return [np.unique(column, return_inverse=True)[1] for column in scores.T]


def _roc_areas(truth: Floats, ranks: list[Ints], weights: Floats) -> Floats:
    """NaN for a tag that all of the tracks have, or none."""
    areas = []
    for has, rank in zip(truth.T, ranks, strict=True):
        hits, misses = np.bincount(rank, weights * has), np.bincount(rank, weights * (1 - has))
        pairs = hits.sum() * misses.sum()
        areas.append(hits @ (np.cumsum(misses) - misses / 2) / pairs if pairs else np.nan)
    return np.array(areas)


def _mean(areas: Floats) -> float:
    return float(areas[np.isfinite(areas)].mean()) if np.isfinite(areas).any() else np.nan


def score(truth: Floats, held_out: HeldOut, weights: Floats) -> float:
    return _mean(_roc_areas(truth, _ranks(held_out.scores), weights))


def measures(
    truth: Floats, held_out: HeldOut, names: Sequence[str], groups: Ints, inflation: float
) -> dict[str, Any]:
    from sklearn.metrics import average_precision_score

    ranks, tags = _ranks(held_out.scores), {}
    assert held_out.chosen is not None
    areas = _roc_areas(truth, ranks, np.ones(len(truth)))
    for at in np.flatnonzero(np.isfinite(areas)).tolist():
        has, chosen = truth[:, at] > 0, held_out.chosen[:, at]
        tags[names[at]] = {
            "roc_auc": float(areas[at]),
            "pr_auc": float(average_precision_score(has, ranks[at])),
            "f1": float(2 * (has & chosen).sum() / (has.sum() + chosen.sum())),
            "share": float(has.mean()),
        }
    if not tags:
        raise MirdaskError("No tag is on some of the tested tracks and not on others. Add tracks.")
    means = {
        key: float(np.mean([one[key] for one in tags.values()]))
        for key in ("roc_auc", "pr_auc", "f1")
    }
    half = np.sqrt(inflation) * reach(
        lambda w: _mean(_roc_areas(truth, ranks, w)), groups, len(names), 0
    )
    low, high = np.clip([means["roc_auc"] - half, means["roc_auc"] + half], 0, 1).tolist()
    return {**means, "interval": (low, high), "baseline": 0.5, "tags": tags}


def columns(truth: Floats, held_out: HeldOut, names: Sequence[str], _: float) -> dict[str, Any]:
    sides = (
        ("true", truth > 0),
        ("predicted", held_out.chosen),
        ("score", chances(held_out.scores)),
    )
    return {
        f"{side}_{name}": values[:, at]
        for at, name in enumerate(names)
        for side, values in sides
        if values is not None
    }
