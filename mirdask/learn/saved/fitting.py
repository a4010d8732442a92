"""Fitting the model that is saved: the headline's, after the comparisons have been scored."""

from dataclasses import asdict

from mirdask.job.extraction import ExtractionSettings
from mirdask.learn.evaluation.experiment import Evaluation, Experiment
from mirdask.learn.saved.calibration import calibrate_headline
from mirdask.learn.saved.footprint import TrainingFootprint
from mirdask.learn.saved.saved_model import SavedModel
from mirdask.learn.tasks.results import HeldOut
from mirdask.learn.tasks.task import FittedModel


def fit_saved_model(
    experiment: Experiment,
    evaluation: Evaluation,
    held_out: HeldOut,
    table_settings: ExtractionSettings,
) -> SavedModel:
    """Fit and calibrate the headline's model, and add what it needs to be used elsewhere.

    `evaluation` and `held_out` are what `score_experiment` returned.
    """
    design = experiment.design
    headline = experiment.headline
    fitted = fit_headline(experiment)
    sharpness = calibrate_headline(experiment, held_out) if design.task.has_classes else 1.0
    settings = table_settings.restricted_to(headline.features, [headline.segment])
    tracks = design.rows[design.saved_rows]
    return SavedModel(
        labels=design.labels,
        settings=settings,
        scorer=fitted.scorer,
        sharpness=sharpness,
        result=asdict(evaluation.headline),
        task=design.task.name,
        target=design.target.columns,
        thresholds=fitted.thresholds,
        seen=TrainingFootprint.record(experiment.dataset, tracks, settings, headline.segment),
    )


def fit_headline(experiment: Experiment) -> FittedModel:
    """Fit the headline's model on all the tracks that the design gives to the saved model."""
    design = experiment.design
    batch = experiment.fold_batch(experiment.headline, design.main_scheme)
    data = batch.fit_input(design.saved_rows)
    return design.task.fit(data, batch.label_count, batch.synthetic_rows())
