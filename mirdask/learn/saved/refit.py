"""After the comparisons: the headline model to save, and what it says about the tracks."""

from dataclasses import asdict
from typing import NamedTuple

import numpy as np

from mirdask.arrays import Floats
from mirdask.job.extraction import ExtractionSettings
from mirdask.job.training import ModelSettings
from mirdask.learn.evaluation.experiment import Evaluation, Experiment, HeldOut
from mirdask.learn.evaluation.folds import fit_rows
from mirdask.learn.models.classifiers import fit
from mirdask.learn.models.closed_form import standardising
from mirdask.learn.models.confidence import probabilities
from mirdask.learn.models.synthetic_rows import make_probes
from mirdask.learn.saved.calibration import fit_calibrated
from mirdask.learn.saved.footprint import TrainingFootprint
from mirdask.learn.saved.saved_model import SavedModel


class Suspect(NamedTuple):
    track_id: str
    label: str
    predicted: str
    confidence: float


def refit(
    experiment: Experiment, evaluation: Evaluation, held_out: HeldOut, table: ExtractionSettings
) -> SavedModel:
    headline, design = experiment.comparisons[0], experiment.design
    settings = table.narrowed(headline.features, [headline.segment])
    thresholds, sharpness = None, 1.0
    if design.values is None:
        scorer, sharpness = fit_calibrated(experiment, held_out)
    else:
        task = experiment.task(headline, design.schemes[0])
        scorer, _, thresholds = fit_rows(task, design.saved, make_probes(task.features, task.seed))
    return SavedModel(
        design.labels,
        settings,
        scorer,
        sharpness,
        asdict(evaluation.headline),
        design.target.task,
        design.target.columns,
        thresholds,
        TrainingFootprint.of(
            experiment.dataset, design.rows[design.saved], settings, headline.segment
        ),
    )


def suspects(
    experiment: Experiment, held_out: HeldOut, sharpness: float, most: int
) -> list[Suspect]:
    """Tracks that models which never saw them put in another class most confidently."""
    design = experiment.design
    shares = np.zeros((len(design.rows), len(design.labels)))
    np.add.at(shares, held_out.rows, probabilities(held_out.scores, sharpness))
    shares /= np.maximum(np.bincount(held_out.rows, minlength=len(shares)), 1)[:, None]
    best, confidence = shares.argmax(axis=1), shares.max(axis=1)
    wrong = np.flatnonzero((best != design.classes) & (confidence > 0))
    return [
        Suspect(
            experiment.dataset.track_ids[design.rows[row]],
            design.labels[design.classes[row]],
            design.labels[best[row]],
            float(confidence[row]),
        )
        for row in wrong[np.argsort(-confidence[wrong], kind="stable")][:most]
    ]


def projection(experiment: Experiment) -> Floats:
    """(tracks, 2): the main discriminant axes. Two classes have one, and jitter for the other."""
    headline, design = experiment.comparisons[0], experiment.design
    features = experiment.features(headline)
    columns = experiment.dataset.describe(experiment.dataset.columns(headline.features))
    if design.values is not None:  # without classes, the main axes of the features themselves
        factor, offset = standardising(features)
        bounded = np.arcsinh(features * factor + offset)
        sample = bounded[:: max(1, len(bounded) // 2_000)]
        main = np.linalg.svd(sample - sample.mean(axis=0), full_matrices=False)[2][:2]
        return np.pad(bounded @ main.T, [(0, 0), (0, 2 - len(main))])
    # Ridge regression on the classes finds LDA's axes, and copes with thousands of columns.
    model = ModelSettings(kind="ridge", log_magnitudes=experiment.model(headline).log_magnitudes)
    scorer = fit(model, features, design.classes, design.schemes[0].groups, columns, 0)
    scores = scorer.scores(features, len(design.labels))
    scores -= scores.mean(axis=1, keepdims=True)
    scores -= scores.mean(axis=0)
    if len(design.labels) == 2:
        return np.column_stack([scores[:, 0], np.random.default_rng(0).uniform(size=len(scores))])
    # The scores span the discriminant space. Whitening within classes restores its geometry.
    means = np.array([scores[design.classes == code].mean(axis=0) for code in range(len(scores.T))])
    within = np.cov((scores - means[design.classes]).T)
    variances, axes = np.linalg.eigh(within + (1e-6 * scores.var() + 1e-12) * np.eye(len(within)))
    whitened = scores @ (axes / np.sqrt(variances))
    points: Floats = whitened @ np.linalg.eigh(np.cov(whitened.T))[1][:, :-3:-1]
    return points
