"""Seeded simulations in which the truth behind each figure is known."""

import numpy as np
import pandas as pd
import pytest

import mirdask
from benchmarks.simulation import World, confidence_and_accuracy, coverage
from mirdask.job.training import MODEL_KINDS
from mirdask.learn.evaluation.scoring import score_experiment
from mirdask.learn.intervals import accuracy_interval
from mirdask.learn.saved.fitting import fit_headline
from mirdask.report.scores_text import score_lines
from tests.support.frames import frame
from tests.support.runs import Notes


@pytest.mark.parametrize(("artists", "widest"), [(4, 0.56), (8, 0.42), (12, 0.35), (24, 0.26)])
def test_the_interval_covers_the_accuracy_of_all_artists(artists, widest):
    random, intervals = np.random.default_rng(artists), []
    groups = np.repeat(np.arange(artists), 10)
    for _ in range(300):
        correct = random.random(len(groups)) < random.beta(2.8, 1.2, artists)[groups]
        intervals.append(accuracy_interval(correct, groups, len(groups)))
    low, high = np.array(intervals).T
    assert 0.92 <= np.mean((low <= 0.7) & (high >= 0.7)) <= 0.99
    assert np.mean(high - low) < widest


@pytest.mark.slow
def test_the_interval_covers_the_saved_model_when_artists_differ_as_much_as_classes():
    covered, width = coverage(World(artists=4, tracks=15, genre=0.5, artist=0.7), runs=100)
    assert covered >= 0.92 and width < 0.4


def test_independent_tracks_get_the_binomial_interval():
    assert accuracy_interval(np.arange(400) < 280, np.arange(400), 400) == pytest.approx(
        (0.653, 0.743), abs=0.005
    )
    assert accuracy_interval(np.ones(20, bool), np.arange(20), 20) == pytest.approx(
        (0.839, 1), abs=1e-3
    )


@pytest.mark.parametrize("model", [kind for kind in MODEL_KINDS if kind != "tuned-svm"])
@pytest.mark.slow
def test_the_saved_model_is_as_confident_as_it_is_right_on_new_artists(model):
    world = World(classes=4, artists=10, tracks=4, columns=126, genre=0.25, artist=0.5)
    confidence, accuracy = confidence_and_accuracy(world, runs=5, models=model).mean(axis=0)
    assert confidence == pytest.approx(accuracy, abs=0.05)


def test_under_draws_the_saved_model_and_the_baseline_are_balanced_too():
    world = World(artists=200, tracks=1, columns=4, genre=0.4, artist=0)
    experiment, features, classes = world.draw(1, keep=[1, 0.12], protocol="draws", splits=10)
    evaluation, _ = score_experiment(experiment)
    answers = fit_headline(experiment).scorer.scores(features, 2).argmax(axis=1)
    assert evaluation.headline.baseline == 0.5
    assert min(np.mean(answers[classes == code] == code) for code in (0, 1)) > 0.5


def test_the_headline_names_the_classes_that_no_score_covers():
    lone = frame(seed=1).iloc[:4].assign(label="fado", artist="x", track_id=list("abcd"))
    evaluation = mirdask.evaluate(pd.concat([frame(), lone]))
    assert evaluation.headline.unscored == ["fado"]
    assert "no score covers: fado" in "".join(score_lines(evaluation.results))
    split = frame().assign(split=lambda t: np.where(t.track_id < "0/4", "test", "train"))
    assert mirdask.evaluate(split, protocol="column").headline.unscored == ["genre1", "genre2"]


@pytest.mark.parametrize("family", ["osc", "omsc", "cmm", "cmrare"])
def test_families_that_cannot_tell_recordings_apart_claim_only_exact_copies(family):
    table, notes = frame(columns=32), Notes()
    table.iloc[1, 3:] = table.iloc[0, 3:]
    table.iloc[3, 3:] = table.iloc[2, 3:] + 0.01
    assert len(mirdask.evaluate(table).duplicates) == 2
    table.columns = table.columns.str.replace("mfcc", family)
    assert mirdask.evaluate(table, notify=notes).duplicates == [["0/0/0", "0/0/1"]]
    assert "only exact copies" in notes
