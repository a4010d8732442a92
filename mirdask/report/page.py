"""OUT/report.html: one file, without scripts, that asks the network for nothing."""

import math
from collections.abc import Iterator
from typing import Any

import jinja2
import numpy as np

import mirdask
from mirdask.learn.evaluation import Evaluation, Experiment, HeldOut
from mirdask.learn.refit import projection, suspects
from mirdask.learn.scores import Result
from mirdask.report.comparison import caveats_of, method_of, paired, percent, recalls
from mirdask.report.status_text import settings_rows
from mirdask.store.reader import Tables
from mirdask.store.schema import FAILURES
from mirdask.text import printable

_MOST_LISTED, _MOST_SUSPECTS, _MOST_POINTS, _MOST_MATRICES, _MOST_CLASSES = 200, 25, 2_500, 12, 100
_WIDTH, _HEIGHT, _MARGIN = 720, 440, 14
_COLOURS = "#0072b2 #e69f00 #009e73 #cc79a7 #56b4e9 #d55e00 #6a3d9a #8c8c00 #444444 #a6761d".split()  # noqa: SIM905
_SHAPES = (
    "m-4,0a4,4 0 1,0 8,0a4,4 0 1,0 -8,0",
    "m0,-5l5,9h-10z",
    "m-4,-4h8v8h-8z",
    "m0,-5.5l5.5,5.5l-5.5,5.5l-5.5,-5.5z",
    "m0,5l5,-9h-10z",
)


def render_report(
    tables: Tables,
    experiment: Experiment,
    evaluation: Evaluation,
    held_out: HeldOut,
    sharpness: float,
) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("mirdask.report"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.filters |= {"percent": percent, "recalls": recalls}
    pairs, failures, labels = (
        paired(evaluation.results),
        tables.read(FAILURES),
        experiment.design.labels,
    )
    matrices = pairs[: _MOST_MATRICES if len(labels) <= 12 else 3]
    return environment.get_template("report.html").render(
        version=mirdask.__version__,
        source=tables.run.source,
        method=method_of(evaluation.headline),
        caveats=caveats_of(evaluation.headline),
        notes=evaluation.notes,
        pairs=pairs,
        matrices=matrices if len(labels) <= _MOST_CLASSES else [],
        classes=list(_class_rates(evaluation.headline)),
        legend=[{"label": label, **_marker(code)} for code, label in enumerate(labels)],
        canvas=(_WIDTH, _HEIGHT),
        points=list(_points(experiment)),
        tracks=len(experiment.design.rows),
        suspects=suspects(experiment, held_out, sharpness, _MOST_SUSPECTS),
        duplicates=evaluation.duplicates[:_MOST_LISTED],
        all_duplicates=len(evaluation.duplicates),
        failures=failures.slice(0, _MOST_LISTED).to_pylist(),
        all_failures=len(failures),
        settings=[*settings_rows(tables.run.settings), *_training_rows(experiment, tables)],
    )


def _class_rates(result: Result) -> Iterator[dict[str, Any]]:
    confusion = np.array(result.confusion)
    for at, (label, recall) in enumerate(recalls(result).items()):
        given, mistakes = confusion[:, at].sum(), confusion[at] * (np.arange(len(confusion)) != at)
        yield {
            "label": label,
            "recall": recall,
            "precision": confusion[at, at] / given if given else None,
            "taken_for": result.labels[mistakes.argmax()] if mistakes.any() else "",
        }


def _marker(code: int) -> dict[str, str]:
    """Shape and colour both change, so that classes differ without colour too."""
    shape = _SHAPES[(code + code // len(_COLOURS)) % len(_SHAPES)]
    return {"colour": _COLOURS[code % len(_COLOURS)], "shape": shape}


def _points(experiment: Experiment) -> Iterator[dict[str, Any]]:
    design, points = experiment.design, np.nan_to_num(projection(experiment))
    # A few far outliers are drawn at the edge, so that they do not squeeze the rest.
    low, high = np.quantile(points, [0.002, 0.998], axis=0)
    shares = np.clip((points - low) / np.maximum(high - low, 1e-12), 0, 1)
    places = _MARGIN + shares * (np.array([_WIDTH, _HEIGHT]) - 2 * _MARGIN)
    order = np.random.default_rng(0).permutation(len(points))
    for row in order[:: math.ceil(len(points) / _MOST_POINTS)]:
        track_id, code = experiment.dataset.track_ids[design.rows[row]], design.classes[row]
        place = f"{places[row, 0]:.1f},{places[row, 1]:.1f}"
        yield {"place": place, "title": f"{track_id} ({design.labels[code]})", **_marker(code)}


def _training_rows(experiment: Experiment, tables: Tables) -> Iterator[tuple[str, str]]:
    job = experiment.job
    named = {
        "train": experiment.design.settings.protocol_values(),
        "labels": job.labels.model_dump(),
        **{f"models.{name}": one.model_dump(exclude_none=True) for name, one in job.models.items()},
        "versions": tables.run.versions,
    }
    for name, table in named.items():
        yield name, ", ".join(f"{key} {value}" for key, value in table.items())
