"""What the report shows about the headline's tracks: doubtful labels, coverage, and a map."""

from typing import NamedTuple

import numpy as np

from mirdask.arrays import Floats, Ints
from mirdask.job.training import ModelSettings
from mirdask.learn.evaluation.experiment import Experiment
from mirdask.learn.models.classifiers import fit_classifier
from mirdask.learn.models.closed_form import class_means, standardising
from mirdask.learn.models.confidence import probabilities
from mirdask.learn.models.fit_input import FitInput
from mirdask.learn.tasks.results import HeldOut

_CONFIDENCE_STEPS = (0, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95)
#: The principal axes are found on about this many of the tracks.
_PRINCIPAL_AXES_ROWS = 2_000


class Suspect(NamedTuple):
    """A track whose label may be wrong, with what held-out models took it for."""

    track_id: str
    label: str
    predicted: str
    confidence: float


def suspects(
    experiment: Experiment, held_out: HeldOut, sharpness: float, most: int
) -> list[Suspect]:
    """List up to `most` tracks that held-out models put in another class, the surest first.

    The probabilities of a track that was tested several times are averaged.
    """
    design = experiment.design
    shares = np.zeros((len(design.rows), len(design.labels)))
    np.add.at(shares, held_out.rows, probabilities(held_out.scores, sharpness))
    times_tested = np.bincount(held_out.rows, minlength=len(shares))
    shares /= np.maximum(times_tested, 1)[:, None]
    predicted = shares.argmax(axis=1)
    confidence = shares.max(axis=1)
    wrong = np.flatnonzero((predicted != design.classes) & (confidence > 0))
    surest_first = wrong[np.argsort(-confidence[wrong], kind="stable")]
    return [
        Suspect(
            track_id=experiment.dataset.track_ids[design.rows[row]],
            label=design.labels[design.classes[row]],
            predicted=design.labels[predicted[row]],
            confidence=float(confidence[row]),
        )
        for row in surest_first[:most]
    ]


def coverage(truth: Ints, held_out: HeldOut, sharpness: float) -> list[tuple[float, float, float]]:
    """Show what a classifier gains by giving no label below some confidence.

    Return, for each of some rising confidences that any test reaches: that confidence, the share
    of the tests that reach it, and their accuracy.
    """
    confidence = probabilities(held_out.scores, sharpness).max(axis=1)
    correct = held_out.scores.argmax(axis=1) == truth
    steps: list[tuple[float, float, float]] = []
    for least in _CONFIDENCE_STEPS:
        kept = confidence >= least
        if kept.any():
            steps.append((least, float(kept.mean()), float(correct[kept].mean())))
    return steps


def projection(experiment: Experiment) -> Floats:
    """Place the usable tracks on a map, (tracks, 2), by the headline's features.

    The axes are those that separate the classes best or, without classes, the principal axes.
    """
    if experiment.design.task.has_classes:
        return _on_discriminant_axes(experiment)
    return _on_principal_axes(experiment.features(experiment.headline))


def _on_principal_axes(features: Floats) -> Floats:
    """Project the features on their two principal axes, after compressing their outliers."""
    factor, offset = standardising(features)
    compressed = np.arcsinh(features * factor + offset)
    sample = compressed[:: max(1, len(compressed) // _PRINCIPAL_AXES_ROWS)]
    _, _, all_axes = np.linalg.svd(sample - sample.mean(axis=0), full_matrices=False)
    axes = all_axes[:2]
    # A single column has only one axis, and the second coordinate is then 0.
    return np.pad(compressed @ axes.T, [(0, 0), (0, 2 - len(axes))])


def _on_discriminant_axes(experiment: Experiment) -> Floats:
    """Project the tracks on LDA's two main axes. Two classes have one, and get random heights."""
    design = experiment.design
    headline = experiment.headline
    features = experiment.features(headline)
    # Ridge regression on the classes finds LDA's axes, and copes with thousands of columns.
    ridge = ModelSettings(kind="ridge", log_magnitudes=experiment.model(headline).log_magnitudes)
    data = FitInput(
        model=ridge,
        features=features,
        truth=design.classes,
        groups=design.main_scheme.groups,
        columns=experiment.columns(headline),
    )
    scores = fit_classifier(data).scores(features, len(design.labels))
    scores -= scores.mean(axis=1, keepdims=True)
    scores -= scores.mean(axis=0)
    if len(design.labels) == 2:
        heights = np.random.default_rng(0).uniform(size=len(scores))
        return np.column_stack([scores[:, 0], heights])

    # The scores span the discriminant space. Whitening within classes restores its geometry.
    within = np.cov((scores - class_means(scores, design.classes)[design.classes]).T)
    variances, axes = np.linalg.eigh(within + (1e-6 * scores.var() + 1e-12) * np.eye(len(within)))
    whitened = scores @ (axes / np.sqrt(variances))
    _, by_rising_variance = np.linalg.eigh(np.cov(whitened.T))
    main_axes = by_rising_variance[:, ::-1][:, :2]
    return np.asarray(whitened @ main_axes)
