"""Which tracks, classes, tags and measurements can be learnt from. What is left out is said."""

import numpy as np

from mirdask.arrays import Bools, Floats, Ints
from mirdask.errors import MirdaskError
from mirdask.job.training import LabelSettings
from mirdask.learn.data.classes import classes_of
from mirdask.learn.data.dataset import Dataset
from mirdask.learn.data.targets import TAGGING, Target
from mirdask.messages import Notify, join_first, plural

#: A tag needs so many tracks that have it and that lack it, but no more than a tenth of all.
_FEWEST_TRACKS, _FEWEST_GROUPS = 10, 2


def usable_rows(known: Bools, complete: Bools, what: str | None, notify: Notify) -> Ints:
    if what and not known.any():
        raise MirdaskError(f"No track has {what} in every target column. Name fewer.")
    if what and not known.all():
        notify(f"Left out {plural(int((~known).sum()), 'track')} without {what}.")
    if gaps := int((known & ~complete).sum()):
        problem = f"{plural(gaps, 'track')} with null features, usually for being too short"
        if gaps == known.sum():
            raise MirdaskError(f"There are only {problem}. Try --features mfcc,osc.")
        notify(f"Left out {problem}.")
    return np.flatnonzero(known & complete)


def usable_classes(
    dataset: Dataset, column: str, complete: Bools, settings: LabelSettings, notify: Notify
) -> tuple[Ints, list[str], Ints]:
    written = dataset.text(column)
    texts = classes_of(written, settings, notify)
    labelled = np.array([text is not None for text in texts])
    if any(written) and not labelled.any():
        raise MirdaskError("[labels] leaves no class. Drop fewer, or lower its min_tracks.")
    if not labelled.any():
        raise MirdaskError(
            "No track has a label. Extract from one folder a genre, from a manifest with a label "
            "column, or with --label-from tag; or name another column with --target."
        )
    if None in written:
        notify(f"Left out {plural(written.count(None), 'track')} without a label.")
    rows = usable_rows(labelled, complete, None, notify)
    labels, classes = np.unique(np.array([texts[row] for row in rows], object), return_inverse=True)
    if len(labels) < 2:
        raise MirdaskError(
            f"Every usable track has the label {labels[0]!r}, and a classifier needs two. "
            "If the genres are other folders, extract with --label-level N."
        )
    return rows, labels.tolist(), classes


def scorable_values(
    target: Target, rows: Ints, groups: Ints, notify: Notify
) -> tuple[list[str], Floats]:
    assert target.values is not None
    values = target.values[rows]
    kept, why = values.std(axis=0) > 0, "the same for every track"
    if target.task == TAGGING:
        least = max(2, min(_FEWEST_TRACKS, len(rows) // 10))
        why = f"too rare or too common to score (under {least} tracks or 2 groups on one side)"
        for side in (values > 0, values == 0):
            kept &= side.sum(axis=0) >= least
            kept &= [len(np.unique(groups[own])) >= _FEWEST_GROUPS for own in side.T]
    dropped = join_first(
        (name for name, fine in zip(target.names, kept, strict=True) if not fine), 10
    )
    if not kept.any():
        raise MirdaskError(f"Every target is {why}: {dropped}. Add tracks, or choose another.")
    if dropped:
        notify(f"Left out as {why}: {dropped}.")
    return [name for name, fine in zip(target.names, kept, strict=True) if fine], values[:, kept]
