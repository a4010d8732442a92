"""The report's map, which draws each track as a mark on two axes."""

import math
from dataclasses import dataclass

import numpy as np

from mirdask.learn.evaluation.experiment import Experiment
from mirdask.learn.saved.diagnostics import projection

# The size of the map, in SVG units.
WIDTH, HEIGHT = 720, 440
_MARGIN = 14
_MOST_POINTS = 2_500
#: Tracks beyond these quantiles are drawn at the edge, so that they do not squeeze the rest.
_EDGE_QUANTILES = (0.002, 0.998)
_COLOURS = (
    *("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9"),
    *("#d55e00", "#6a3d9a", "#8c8c00", "#444444", "#a6761d"),
)
#: SVG path data, relative to the centre of a mark.
_SHAPES = (
    "m-4,0a4,4 0 1,0 8,0a4,4 0 1,0 -8,0",  # circle
    "m0,-5l5,9h-10z",  # triangle
    "m-4,-4h8v8h-8z",  # square
    "m0,-5.5l5.5,5.5l-5.5,5.5l-5.5,-5.5z",  # diamond
    "m0,5l5,-9h-10z",  # triangle that points down
)


@dataclass(frozen=True)
class Marker:
    """How the tracks of one class are drawn."""

    colour: str
    shape: str


@dataclass(frozen=True)
class Point:
    """One track on the map."""

    track_id: str
    #: The SVG coordinates, as "x,y".
    position: str
    #: The text that is shown when the reader points at the mark or clicks it.
    title: str
    marker: Marker


def class_marker(code: int) -> Marker:
    """Return the marker of a class. Shapes vary too, so that classes differ without colour."""
    # When the colours start again, the shapes move on by one, so that the combination is new.
    round_of_colours, colour = divmod(code, len(_COLOURS))
    return Marker(_COLOURS[colour], _SHAPES[(code + round_of_colours) % len(_SHAPES)])


def map_points(experiment: Experiment) -> list[Point]:
    """Return the tracks of the map in a fixed random order. A large collection is sampled."""
    design = experiment.design
    coordinates = np.nan_to_num(projection(experiment))
    low, high = np.quantile(coordinates, _EDGE_QUANTILES, axis=0)
    scaled = np.clip((coordinates - low) / np.maximum(high - low, 1e-12), 0, 1)
    positions = _MARGIN + scaled * (np.array([WIDTH, HEIGHT]) - 2 * _MARGIN)

    shuffled_rows = np.random.default_rng(0).permutation(len(positions))
    step = math.ceil(len(positions) / _MOST_POINTS)
    points = []
    for row in shuffled_rows[::step]:
        track_id = experiment.dataset.track_ids[design.rows[row]]
        code = design.classes[row]
        title = f"{track_id} ({design.labels[code]})" if design.task.has_classes else track_id
        x, y = positions[row]
        points.append(Point(track_id, f"{x:.1f},{y:.1f}", title, class_marker(code)))
    return points
