"""OUT/report.html: one page that asks the network for nothing, and plays the clips beside it."""

import base64
import hashlib
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import jinja2
import numpy as np
from markupsafe import Markup

from mirdask.learn.evaluation.experiment import Evaluation, Experiment, HeldOut
from mirdask.learn.saved.refit import Suspect, projection, suspects
from mirdask.learn.tasks.classification import Result, coverage
from mirdask.learn.tasks.tagging import chances
from mirdask.report import charts, comparison
from mirdask.report.status_text import settings_rows
from mirdask.store.format.schema import FAILURES
from mirdask.store.reader import Tables
from mirdask.text import printable
from mirdask.version import VERSION

_MOST_LISTED, _MOST_SUSPECTS, _MOST_POINTS, _MOST_MATRICES, _MOST_CLASSES = 200, 25, 2_500, 12, 100
#: Each clip costs a moment and 36 kB, so a large collection plays only a sample of its map.
_PLAYED_POINTS, _PLAYED_DUPLICATES, _MOST_CONFUSIONS, _EXAMPLES = 300, 20, 30, 2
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
    write_clips: Callable[[Sequence[int]], dict[int, str]],
) -> str:
    """`write_clips` gives the file that it made for each of some of the dataset's tracks."""
    design, ids = experiment.design, experiment.dataset.track_ids
    pairs, failures = comparison.paired(evaluation.results), tables.read(FAILURES)
    own = _of_classes if design.values is None else _of_values
    parts, points = own(experiment, evaluation, held_out, sharpness), list(_points(experiment))
    duplicates = evaluation.duplicates[:_MOST_LISTED]
    played = [one.track_id for one in parts["suspects"]]
    played += [track for one in parts.get("confusions", ()) for track in one["tracks"]]
    played += [track for members in duplicates[:_PLAYED_DUPLICATES] for track in members[:4]]
    played += [point["track"] for point in points[:_PLAYED_POINTS]]
    number = {track_id: at for at, track_id in enumerate(ids)}
    clips = write_clips([number[track_id] for track_id in dict.fromkeys(played)])
    environment = _environment()
    script = environment.get_template("report.js").render()
    return environment.get_template("report.html").render(
        **parts,
        version=VERSION,
        source=tables.run.source,
        evaluation=evaluation,
        pairs=pairs,
        curve=list(_learning_curve(evaluation)),
        canvas=(_WIDTH, _HEIGHT),
        points=points[::-1],  # those that play are drawn last, on top
        tracks=len(design.rows),
        duplicates=duplicates,
        clips={ids[track]: name for track, name in clips.items()},
        failures=failures.slice(0, _MOST_LISTED).to_pylist(),
        all_failures=len(failures),
        settings=[*settings_rows(tables.run.settings), *_training_rows(experiment, tables)],
        script=Markup(script),
        script_digest=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("mirdask.report"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.filters |= {"percent": comparison.percent, "recalls": comparison.recalls}
    environment.globals |= {"say": comparison, "frame": charts}
    return environment


def _of_classes(
    experiment: Experiment, evaluation: Evaluation, held_out: HeldOut, sharpness: float
) -> dict[str, Any]:
    design, pairs = experiment.design, comparison.paired(evaluation.results)
    matrices = pairs[: _MOST_MATRICES if len(design.labels) <= 12 else 3]
    wrong = suspects(experiment, held_out, sharpness, len(design.rows))
    confusions: dict[tuple[str, str], list[str]] = {}
    for one in wrong:
        confusions.setdefault((one.label, one.predicted), []).append(one.track_id)
    commonest = sorted(confusions.items(), key=lambda item: -len(item[1]))[:_MOST_CONFUSIONS]
    steps = coverage(design.classes[held_out.rows], held_out, sharpness)
    _, shares, rates = zip(*steps, strict=True)
    limits = (0, 1), (math.floor(10 * min(rates) - 0.01) / 10, 1)
    return {
        "matrices": matrices if len(design.labels) <= _MOST_CLASSES else [],
        "classes": list(_class_rates(evaluation.headline)),
        "legend": [{"label": label, **_marker(code)} for code, label in enumerate(design.labels)],
        "suspects": wrong[:_MOST_SUSPECTS],
        "confusions": [
            {"label": label, "predicted": predicted, "count": len(own), "tracks": own[:_EXAMPLES]}
            for (label, predicted), own in commonest
        ],
        "coverage": steps,
        "charts": [charts.chart("", ("share labelled", "accuracy"), shares, rates, limits=limits)],
    }


def _of_values(
    experiment: Experiment, _: Evaluation, held_out: HeldOut, __: float
) -> dict[str, Any]:
    design = experiment.design
    truth, task = design.truth[held_out.rows], design.target.task
    estimates = chances(held_out.scores) if task == "tagging" else held_out.scores
    gaps = np.abs(estimates - truth) / (1 if task == "tagging" else design.truth.std(axis=0))
    worst: dict[str, Suspect] = {}
    for row in np.argsort(-gaps.max(axis=1), kind="stable")[: 20 * _MOST_SUSPECTS]:
        at, track_id = (
            gaps[row].argmax(),
            experiment.dataset.track_ids[design.rows[held_out.rows[row]]],
        )
        said = f"{design.labels[at]}: {truth[row, at]:.4g}"
        worst.setdefault(track_id, Suspect(track_id, said, f"{estimates[row, at]:.4g}", 0))
    return {
        "legend": [],
        "suspects": list(worst.values())[:_MOST_SUSPECTS],
        "charts": list(charts.task_charts(task, design.labels, truth, held_out)),
    }


def _learning_curve(evaluation: Evaluation) -> Iterator[dict[str, Any]]:
    if points := evaluation.learning_curve:
        tracks, scores = ([point[key] for point in points] for key in ("tracks", "score"))
        ends = min(p["interval"][0] for p in points), max(p["interval"][1] for p in points)
        axes = "training tracks", evaluation.headline.title
        yield charts.chart("", axes, tracks, scores, limits=((0, max(tracks)), ends))


def _class_rates(result: Result) -> Iterator[dict[str, Any]]:
    confusion = np.array(result.confusion)
    for at, (label, recall) in enumerate(comparison.recalls(result).items()):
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
        title = f"{track_id} ({design.labels[code]})" if design.values is None else track_id
        yield {"place": place, "track": track_id, "title": title, **_marker(code)}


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
