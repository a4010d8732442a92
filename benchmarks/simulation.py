"""Made-up collections whose truth is known: new artists can be drawn without end."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from mirdask.job.file import load_job
from mirdask.job.training import MODEL_KINDS
from mirdask.learn.data.dataset import Dataset
from mirdask.learn.evaluation.experiment import plan_experiment
from mirdask.learn.evaluation.scoring import score_experiment
from mirdask.learn.models.confidence import probabilities
from mirdask.learn.saved.calibration import calibrate_headline
from mirdask.learn.saved.fitting import fit_headline

_NEW_ARTISTS = 2_000


@dataclass(frozen=True)
class World:
    """`genre` and `artist` say how far each moves a track's features, in units of the noise."""

    classes: int = 2
    #: In each class.
    artists: int = 4
    #: By each artist; 0 for unequal numbers.
    tracks: int = 15
    columns: int = 20
    genre: float = 0.5
    artist: float = 0.7

    def draw(self, seed, keep=None, **train):
        """An experiment on one collection, and the features and classes of new artists' tracks.

        `keep` is the share of each class that the collection has.
        """
        random = np.random.default_rng(seed)
        centres = self.genre * random.standard_normal((self.classes, self.columns))

        def tracks_of(artists):
            classes = artists % self.classes
            sounds = self.artist * random.standard_normal((artists.max() + 1, self.columns))
            noise = random.standard_normal((len(artists), self.columns))
            return centres[classes] + sounds[artists] + noise, classes

        number = self.classes * self.artists
        sizes = self.tracks or np.ceil(random.lognormal(1.5, 0.8, number)).astype(int)
        artists = np.repeat(np.arange(number), sizes)
        if keep:
            artists = artists[artists < number * np.array(keep)[artists % self.classes]]
        features, classes = tracks_of(artists)
        columns = {f"mfcc_{at}": values for at, values in enumerate(features.T)}
        table = pa.table({"label": classes, "artist": artists, **columns})
        experiment = plan_experiment(Dataset(table), load_job({"train": train}), lambda _: None)
        del experiment.design.schemes[1:]  # the optimistic score would only cost time
        return experiment, *tracks_of(np.arange(_NEW_ARTISTS))


def coverage(world, runs, **train):
    """How often the interval holds the saved model's accuracy on new artists; its mean width."""
    outcomes = []
    for seed in range(runs):
        experiment, features, classes = world.draw(seed, **train)
        low, high = score_experiment(experiment)[0].headline.interval
        scores = fit_headline(experiment).scorer.scores(features, world.classes)
        outcomes.append((low <= (scores.argmax(axis=1) == classes).mean() <= high, high - low))
    return np.mean(outcomes, axis=0)


def confidence_and_accuracy(world, runs, **train):
    """The saved model's two figures on new artists, a row for each collection."""
    outcomes = []
    for seed in range(runs):
        experiment, features, classes = world.draw(seed, **train)
        _, held_out = score_experiment(experiment)
        scorer = fit_headline(experiment).scorer
        sharpness = calibrate_headline(experiment, held_out)
        shares = probabilities(scorer.scores(features, world.classes), sharpness)
        outcomes.append((shares.max(axis=1).mean(), (shares.argmax(axis=1) == classes).mean()))
    return np.array(outcomes)


def intervals(_):
    """How often the 95% interval holds the truth in 400 collections of two classes."""
    yield ["Artists", "Covered, %", "Mean width, points"]
    for artists in (4, 8, 12, 24):
        covered, width = coverage(World(artists=artists // 2), runs=400)
        yield [artists, f"{100 * covered:.1f}", f"{100 * width:.0f}"]


def confidence(_):
    """The saved model on new artists: the mean of 10 collections of 160 tracks by 40 artists."""
    yield ["Model", "Mean confidence", "Accuracy", "Largest gap in one collection"]
    world = World(classes=4, artists=10, tracks=4, columns=126, genre=0.25, artist=0.5)
    for model in MODEL_KINDS:
        runs = confidence_and_accuracy(world, runs=10, models=model)
        yield [model, *(f"{x:.2f}" for x in (*runs.mean(axis=0), np.abs(np.diff(runs)).max()))]
