"""The report's small charts, as the coordinates from which the template draws SVG."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mirdask.arrays import Floats

# The size of a chart, and the margins around its plotting area, in SVG units.
WIDTH, HEIGHT = 250, 200
LEFT, BOTTOM, TOP, RIGHT = 42, 34, 8, 12

_MOST_POINTS = 400
#: A line with fewer points than this also shows each point as a dot.
_FEW_POINTS = 12
#: Keeps a range from being empty when all values are equal.
_TINY = 1e-12

_Range = tuple[float, float]


@dataclass(frozen=True)
class Chart:
    """One chart, ready for the template."""

    title: str
    #: The names of the horizontal and the vertical axis.
    axes: tuple[str, str]
    #: The SVG path data of the line and of the dots. Either may be empty.
    line: str
    marks: str
    #: Whether a line is drawn from the lower left corner to the upper right corner.
    diagonal: bool
    #: The labels of the left, right, lower and upper ends of the axes.
    ticks: list[str]


def chart(
    title: str,
    axes: tuple[str, str],
    xs: Sequence[float] | Floats,
    ys: Sequence[float] | Floats,
    *,
    limits: tuple[_Range, _Range] | None = None,
    joined: bool = True,
    diagonal: bool = False,
) -> Chart:
    """Return a line chart or, if `joined` is false, a scatter plot.

    `limits` are the ranges of the two axes. By default they are the ranges of the values.
    """
    (left, right), (low, high) = limits or ((min(xs), max(xs)), (min(ys), max(ys)))
    svg_xs = np.interp(xs, [left, right + _TINY], [LEFT, WIDTH - RIGHT])
    svg_ys = np.interp(ys, [low, high + _TINY], [HEIGHT - BOTTOM, TOP])
    points = [f"{x:.1f},{y:.1f}" for x, y in zip(svg_xs, svg_ys, strict=True)]
    line = "M" + "L".join(points) if joined else ""
    marks = ""
    if not joined or len(points) < _FEW_POINTS:
        marks = "".join(f"M{point}h0" for point in points)  # a line of no length is a dot
    ticks = [_tick_label(value) for value in (left, right, low, high)]
    return Chart(title, axes, line, marks, diagonal, ticks)


def estimate_chart(name: str, truth: Floats, estimates: Floats) -> Chart:
    """Return a scatter plot of a measurement's estimates against its true values."""
    step = math.ceil(len(truth) / _MOST_POINTS)
    true_range = float(truth.min()), float(truth.max())
    return chart(
        name,
        ("true", "estimated"),
        truth[::step],
        estimates[::step],
        limits=(true_range, true_range),
        joined=False,
        diagonal=True,
    )


def roc_chart(name: str, truth: Floats, scores: Floats) -> Chart:
    """Return the ROC curve of a tag. `truth` is 1 for the tracks with the tag, and else 0."""
    from sklearn.metrics import roc_curve

    false_positive_rates, true_positive_rates, _ = roc_curve(truth, scores)
    kept = np.unique(np.linspace(0, len(false_positive_rates) - 1, _MOST_POINTS).astype(int))
    axes = "share of the others", "share found"
    return chart(name, axes, false_positive_rates[kept], true_positive_rates[kept], diagonal=True)


def _tick_label(value: float) -> str:
    return f"{value:.4g}" if abs(value) >= 100 else f"{value:.2g}"
