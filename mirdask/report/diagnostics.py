"""The sections of the report that show where the headline's model goes wrong."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from mirdask.learn.evaluation.experiment import Evaluation, Experiment
from mirdask.learn.models.confidence import sigmoid
from mirdask.learn.saved.diagnostics import Suspect, coverage, suspects
from mirdask.learn.tasks.classification import Result
from mirdask.learn.tasks.results import HeldOut
from mirdask.report.charts import Chart, chart, estimate_chart, roc_chart
from mirdask.report.comparison import Pair, paired, recalls
from mirdask.report.track_map import Marker, class_marker

_MOST_SUSPECTS = 25
#: Repeated splits test a track several times, so more tests than suspects are looked through.
_MOST_SUSPECT_TESTS = 20 * _MOST_SUSPECTS
_MOST_CONFUSIONS = 30
_EXAMPLES_PER_CONFUSION = 2
_MOST_CHARTS = 12


@dataclass(frozen=True)
class Confusion:
    """One kind of mistake: the tracks with one label that were taken for one other class."""

    label: str
    predicted: str
    count: int
    #: The ids of the tracks on which the models were most confident of the mistake.
    examples: list[str]


@dataclass(frozen=True)
class ClassRates:
    """How well one class is recognised. A rate is None if there is nothing to measure it on."""

    label: str
    recall: float | None
    precision: float | None
    #: The commonest wrong answer for the class, or "" if there was no wrong answer.
    taken_for: str


@dataclass(frozen=True)
class Diagnostics:
    """What the report shows of the held-out answers. It depends on the learning task.

    Every learning task has suspects and charts. The other fields are only for classification.
    """

    #: The tracks that are most likely to be mislabelled.
    suspects: list[Suspect]
    charts: list[Chart]
    #: The comparisons whose confusion matrices are drawn.
    matrices: list[Pair] = field(default_factory=list)
    confusions: list[Confusion] = field(default_factory=list)
    classes: list[ClassRates] = field(default_factory=list)
    #: Each class's marker on the map.
    legend: dict[str, Marker] = field(default_factory=dict)
    #: Rows of a least confidence, the share of tracks that reach it, and their accuracy.
    coverage: list[tuple[float, float, float]] = field(default_factory=list)


def diagnose(
    experiment: Experiment, evaluation: Evaluation, held_out: HeldOut, sharpness: float
) -> Diagnostics:
    """Analyse the headline's held-out scores. `sharpness` turns scores into confidences."""
    design = experiment.design
    if not design.task.has_classes:
        return Diagnostics(
            suspects=_largest_errors(experiment, held_out),
            charts=_target_charts(experiment, held_out),
        )
    mistakes = suspects(experiment, held_out, sharpness, len(design.rows))
    coverage_rows = coverage(design.classes[held_out.rows], held_out, sharpness)
    return Diagnostics(
        suspects=mistakes[:_MOST_SUSPECTS],
        charts=[_coverage_chart(coverage_rows)],
        matrices=paired(evaluation.results)[: _most_matrices(len(design.labels))],
        confusions=_commonest_confusions(mistakes),
        classes=_class_rates(evaluation.headline),
        legend={label: class_marker(code) for code, label in enumerate(design.labels)},
        coverage=coverage_rows,
    )


def _most_matrices(classes: int) -> int:
    """Return how many confusion matrices the page has room for."""
    if classes <= 12:
        return 12
    if classes <= 100:
        return 3
    return 0


def _commonest_confusions(mistakes: Sequence[Suspect]) -> list[Confusion]:
    """Group the mistakes, which come most confident first, by their label and their answer."""
    tracks_by_kind: dict[tuple[str, str], list[str]] = {}
    for mistake in mistakes:
        tracks_by_kind.setdefault((mistake.label, mistake.predicted), []).append(mistake.track_id)
    confusions = [
        Confusion(label, predicted, len(tracks), tracks[:_EXAMPLES_PER_CONFUSION])
        for (label, predicted), tracks in tracks_by_kind.items()
    ]
    confusions.sort(key=lambda confusion: -confusion.count)
    return confusions[:_MOST_CONFUSIONS]


def _class_rates(result: Result) -> list[ClassRates]:
    """Compute the rates of each class from the confusion matrix."""
    confusion = np.array(result.confusion)
    rates = []
    for code, (label, recall) in enumerate(recalls(result).items()):
        answers = confusion[:, code].sum()
        precision = confusion[code, code] / answers if answers else None
        mistakes = confusion[code].copy()
        mistakes[code] = 0
        taken_for = result.labels[mistakes.argmax()] if mistakes.any() else ""
        rates.append(ClassRates(label, recall, precision, taken_for))
    return rates


def _coverage_chart(rows: Sequence[tuple[float, float, float]]) -> Chart:
    """Chart the accuracy against the share of tracks that keep a label."""
    _, shares, accuracies = zip(*rows, strict=True)
    lowest_tenth = math.floor(10 * min(accuracies) - 0.01) / 10
    limits = (0, 1), (lowest_tenth, 1)
    return chart("", ("share labelled", "accuracy"), shares, accuracies, limits=limits)


def _largest_errors(experiment: Experiment, held_out: HeldOut) -> list[Suspect]:
    """Return the tracks with the largest error in any tag or measurement, largest first.

    A tag's error is a difference of probability. A measurement's is in standard deviations.
    """
    design = experiment.design
    truth = design.truth[held_out.rows]
    if design.task.name == "tagging":
        estimates = sigmoid(held_out.scores)
        errors = np.abs(estimates - truth)
    else:
        estimates = held_out.scores
        errors = np.abs(estimates - truth) / design.truth.std(axis=0)
    by_track: dict[str, Suspect] = {}
    for test in np.argsort(-errors.max(axis=1), kind="stable")[:_MOST_SUSPECT_TESTS]:
        track_id = experiment.dataset.track_ids[design.rows[held_out.rows[test]]]
        target = errors[test].argmax()
        stored = f"{design.labels[target]}: {truth[test, target]:.4g}"
        estimated = f"{estimates[test, target]:.4g}"
        by_track.setdefault(track_id, Suspect(track_id, stored, estimated, confidence=0))
    return list(by_track.values())[:_MOST_SUSPECTS]


def _target_charts(experiment: Experiment, held_out: HeldOut) -> list[Chart]:
    """Return a ROC curve for each of the first tags, or a scatter plot for each measurement."""
    design = experiment.design
    all_truth = design.truth[held_out.rows]
    charts = []
    for target, name in enumerate(design.labels[:_MOST_CHARTS]):
        truth = all_truth[:, target]
        scores = held_out.scores[:, target]
        if design.task.name == "regression":
            charts.append(estimate_chart(name, truth, scores))
        elif truth.std():  # a ROC curve needs tracks both with and without the tag
            charts.append(roc_chart(name, truth, scores))
    return charts
