"""The design of an experiment: which tracks are scored, and on which splits."""

from dataclasses import dataclass

import numpy as np

from mirdask.arrays import Bools, Ints
from mirdask.errors import MirdaskError, UsageError
from mirdask.job.file import Job
from mirdask.job.training import TrainSettings
from mirdask.learn.data.dataset import Dataset
from mirdask.learn.data.targets import Target
from mirdask.learn.models.fit_input import Truth
from mirdask.learn.splits.groups import artist_codes, choose_groups
from mirdask.learn.splits.protocols import balanced_draw, draw_size
from mirdask.learn.splits.published import published_splits, with_published_split
from mirdask.learn.splits.recordings import duplicate_sets, recording_codes
from mirdask.learn.splits.schemes import (
    SplitScheme,
    checked_for_leaks,
    random_schemes,
    scorable_rows,
)
from mirdask.learn.tasks.task import Task
from mirdask.messages import Notify


@dataclass(frozen=True, kw_only=True)
class Design:
    """The tracks, the truth and the splits that every comparison of an experiment shares.

    `rows` lists the dataset's usable tracks. All other fields refer to a track by its position in
    that list.
    """

    task: Task
    target: Target
    rows: Ints
    #: The classes, tags or measurements that are learnt.
    labels: list[str]
    truth: Truth
    #: The classes by which the splits are stratified. Without classes, all tracks have class 0.
    classes: Ints
    #: The sets of tracks that are one recording.
    duplicates: list[list[int]]
    #: The headline's scheme comes first. If it keeps groups apart in random splits, the optimistic
    #: scheme follows, which only keeps a recording's copies together.
    schemes: list[SplitScheme]
    #: The tracks that the saved model is fitted on: all or, under `draws`, one more balanced draw.
    saved_rows: Ints
    #: The job's settings, with the protocol and the grouping that the table itself calls for.
    settings: TrainSettings

    @property
    def main_scheme(self) -> SplitScheme:
        """Return the splits on which the headline's score is measured."""
        return self.schemes[0]


def design_experiment(
    dataset: Dataset, task: Task, target: Target, has_features: Bools, job: Job, notify: Notify
) -> Design:
    """Choose the usable tracks, group them and split them. Tell the user what is left out.

    `has_features` marks the dataset's tracks that have every feature of every comparison.
    """
    usable = task.usable_tracks(target, has_features, job.labels, notify)
    rows, classes, class_names = usable

    settings = with_published_split(dataset, rows, job.train, notify)
    if settings.protocol == "draws" and not task.has_classes:
        raise UsageError(f"Balanced draws need classes. Use --protocol kfold for {task.name}.")
    if target.columns == [settings.group_by or "artist"]:
        # Keeping the values of the target apart would hide each tested class from training.
        settings = settings.model_copy(update={"group_by": "none"})

    duplicates = duplicate_sets(dataset, rows, classes, notify)
    recordings = recording_codes(dataset, rows, duplicates)
    group_by, groups = choose_groups(dataset, rows, classes, recordings, settings.group_by, notify)

    saved_rows: Ints = np.arange(len(rows))
    if settings.protocol == "column":
        column = settings.split_column
        splits, validation = published_splits(dataset, rows, column, recordings, notify)
        scheme = SplitScheme(group_by, groups, splits, validation)
        schemes = [checked_for_leaks(scheme, artist_codes(dataset, rows), notify)]
    else:
        scorable = scorable_rows(classes, groups, class_names, group_by, notify)
        groupings = {group_by: groups}
        if group_by != "none":
            groupings["none"] = recordings
        schemes = random_schemes(settings, classes, class_names, groupings, scorable, notify)
        if settings.protocol == "draws":
            saved_rows = _draw_for_saved_model(settings, classes, scorable, notify)
    if not all(len(split.train) and len(split.test) for split in schemes[0].splits):
        raise MirdaskError("A split has an empty side. Add tracks, or try --group-by none.")

    labels, truth = task.labels_and_truth(target, usable, groups, notify)
    return Design(
        task=task,
        target=target,
        rows=rows,
        labels=labels,
        truth=truth,
        classes=classes,
        duplicates=duplicates,
        schemes=schemes,
        saved_rows=saved_rows,
        settings=settings,
    )


def _draw_for_saved_model(
    settings: TrainSettings, classes: Ints, scorable: Ints, notify: Notify
) -> Ints:
    """Make a balanced draw like those that are scored, so that the score fits the saved model."""
    size = draw_size(settings, classes[scorable])
    drawn = balanced_draw(classes, size, np.random.default_rng(settings.seed))
    if len(drawn) < len(classes):
        notify(
            "The scores are of balanced draws, and so is the saved model: it learns from "
            f"{len(drawn):,} of the {len(classes):,} tracks."
        )
    return drawn
