"""The protocols `kfold`, `holdout` and `draws`: seeded, stratified splits of whole groups."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mirdask.arrays import Ints
from mirdask.job.training import TrainSettings
from mirdask.learn.splits.groups import groups_per_class
from mirdask.messages import Notify, join_first


class Split(NamedTuple):
    """The rows that one model is fitted on, and the rows that it is then tested on."""

    train: Ints
    test: Ints


def assign_folds(
    classes: Ints, groups: Ints, shares: Sequence[float], random: np.random.Generator
) -> Ints:
    """Return a fold for each row, keeping groups whole and spreading each class by `shares`.

    The groups are placed one by one, each in the fold that needs its classes most. scikit-learn's
    StratifiedGroupKFold makes only equal folds, and is too slow for many groups.
    """
    # For each group: its classes, each with its number of rows.
    contents: dict[int, list[tuple[int, int]]] = {}
    for (group, code), size in Counter(zip(groups.tolist(), classes.tolist(), strict=True)).items():
        contents.setdefault(group, []).append((code, size))
    class_sizes = np.bincount(classes).tolist()
    group_sizes = np.bincount(groups)[list(contents)]
    # Large groups go first, while there is room. The jitter makes repeats differ.
    jitter = random.uniform(0.25, 1, len(group_sizes))
    order = np.array(list(contents))[np.argsort(-group_sizes * jitter)]

    class_counts = [[0] * len(class_sizes) for _ in shares]
    loads = [0.0] * len(shares)
    fold_of_group = np.zeros(groups.max() + 1, int)
    for group in order.tolist():
        content = contents[group]
        costs = []
        for counts, share, load in zip(class_counts, shares, loads, strict=True):
            # A fold that lacks the group's classes is served first. Then comes the half-step rule
            # of fair apportionment (Sainte-Laguë), and ties go to the emptiest fold.
            has_class = any(counts[code] for code, _ in content)
            fill = sum(
                size * (counts[code] + size / 2) / class_sizes[code] for code, size in content
            )
            costs.append((has_class, fill / share, load))
        best = costs.index(min(costs))
        fold_of_group[group] = best
        for code, size in content:
            class_counts[best][code] += size
            loads[best] += size / shares[best]
    return fold_of_group[groups]


def k_folds(classes: Ints, groups: Ints, folds: int, random: np.random.Generator) -> list[Split]:
    """Return splits that test each row once. There are fewer than `folds` if groups run out."""
    fold_of_row = assign_folds(classes, groups, [1.0] * folds, random)
    return [
        Split(np.flatnonzero(fold_of_row != fold), np.flatnonzero(fold_of_row == fold))
        for fold in np.unique(fold_of_row)
    ]


def hold_out(classes: Ints, groups: Ints, test_share: float, random: np.random.Generator) -> Split:
    """Return one split that tests about `test_share` of each class."""
    side = assign_folds(classes, groups, [1 - test_share, test_share], random)
    return Split(np.flatnonzero(side == 0), np.flatnonzero(side == 1))


def random_splits(
    settings: TrainSettings, classes: Ints, groups: Ints, labels: Sequence[str], notify: Notify
) -> list[Split]:
    """Return the splits of the job's protocol. `labels` name the classes in messages.

    What the collection is too small for is scaled down, with a message.
    """
    random = np.random.default_rng(settings.seed)
    splits = []
    if settings.protocol == "holdout":
        for _ in range(settings.repeats):
            splits.append(hold_out(classes, groups, settings.test_share, random))
    elif settings.protocol == "kfold":
        folds = _feasible_folds(settings.folds, groups_per_class(classes, groups), labels, notify)
        for _ in range(settings.repeats):
            splits += k_folds(classes, groups, folds, random)
    else:
        size = draw_size(settings, classes)
        if size < settings.per_class:
            notify(
                f"Scaled down: each draw takes {size} tracks a class instead of "
                f"{settings.per_class}, since the smallest class has no more."
            )
        for _ in range(settings.repeats):
            drawn = balanced_draw(classes, size, random)
            for _ in range(settings.splits):
                train, test = hold_out(classes[drawn], groups[drawn], settings.test_share, random)
                splits.append(Split(drawn[train], drawn[test]))
    return splits


def draw_size(settings: TrainSettings, classes: Ints) -> int:
    """Return how many tracks of each class a draw takes: at most all of the smallest class."""
    _, class_sizes = np.unique(classes, return_counts=True)
    return min(settings.per_class, int(class_sizes.min()))


def balanced_draw(classes: Ints, size: int, random: np.random.Generator) -> Ints:
    """Draw `size` rows of each class, or all the rows of a class that has fewer."""
    members = [np.flatnonzero(classes == code) for code in np.unique(classes)]
    drawn = [random.choice(rows, min(size, len(rows)), replace=False) for rows in members]
    return np.sort(np.concatenate(drawn))


def most_folds(group_counts: Ints) -> int:
    """Return the most folds in which two classes, or the only one, can each have a group.

    `group_counts` is the number of groups of each class.
    """
    two_largest = np.sort(group_counts)[-2:]
    return int(two_largest.min())


def _feasible_folds(wanted: int, group_counts: Ints, labels: Sequence[str], notify: Notify) -> int:
    """Return the number of folds to make, and tell the user where the groups are too few."""
    folds = min(wanted, most_folds(group_counts))
    if folds < wanted:
        notify(f"Scaled down to {folds} folds: there are too few groups for {wanted}.")
    small = [label for label, count in zip(labels, group_counts, strict=True) if count < folds]
    if small:
        notify(
            f"Too small to be in all {folds} folds, so their rates are rough: {join_first(small)}."
        )
    return folds
