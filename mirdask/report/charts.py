"""The report's small charts, as coordinates for SVG."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from mirdask.arrays import Floats
from mirdask.learn.tasks.common import HeldOut

WIDTH, HEIGHT, LEFT, BOTTOM, TOP, RIGHT = 250, 200, 42, 34, 8, 12
_MOST_CHARTS, _MOST_MARKS = 12, 400


def chart(
    title: str,
    axes: tuple[str, str],
    xs: Sequence[float] | Floats,
    ys: Sequence[float] | Floats,
    *,
    limits: tuple[tuple[float, float], tuple[float, float]] | None = None,
    joined: bool = True,
    diagonal: bool = False,
) -> dict[str, Any]:
    (left, right), (low, high) = limits or ((min(xs), max(xs)), (min(ys), max(ys)))
    across = np.interp(xs, [left, right + 1e-12], [LEFT, WIDTH - RIGHT])
    down = np.interp(ys, [low, high + 1e-12], [HEIGHT - BOTTOM, TOP])
    places = [f"{x:.1f},{y:.1f}" for x, y in zip(across, down, strict=True)]
    return {
        "title": title,
        "axes": axes,
        "line": "M" + "L".join(places) if joined else "",
        "marks": "".join(f"M{place}h0" for place in places)
        if not joined or len(places) < 12
        else "",
        "diagonal": diagonal,
        "ticks": [
            f"{value:.4g}" if abs(value) >= 100 else f"{value:.2g}"
            for value in (left, right, low, high)
        ],
    }


def task_charts(
    task: str, names: Sequence[str], truth: Floats, held_out: HeldOut
) -> Iterator[dict[str, Any]]:
    """A ROC curve for each tag, or each measurement against its estimate."""
    from sklearn.metrics import roc_curve

    for name, true, scores in list(zip(names, truth.T, held_out.scores.T, strict=True))[
        :_MOST_CHARTS
    ]:
        if task == "regression":
            step, ends = -(-len(true) // _MOST_MARKS), (float(true.min()), float(true.max()))
            axes = "true", "estimated"
            yield chart(
                name,
                axes,
                true[::step],
                scores[::step],
                limits=(ends, ends),
                joined=False,
                diagonal=True,
            )
        elif true.std():
            wrong, found, _ = roc_curve(true, scores)
            at = np.unique(np.linspace(0, len(wrong) - 1, _MOST_MARKS).astype(int))
            yield chart(
                name, ("share of the others", "share found"), wrong[at], found[at], diagonal=True
            )
