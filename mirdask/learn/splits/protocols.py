"""Seeded, stratified splits that keep groups whole."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mirdask.arrays import Bools, Ints
from mirdask.corpus.splits import TEST, TRAIN, VALIDATION, parts_of
from mirdask.errors import MirdaskError
from mirdask.job.training import TrainSettings
from mirdask.learn.splits.groups import groups_per_class
from mirdask.messages import Notify, join_first, plural
from mirdask.text import fold


class Split(NamedTuple):
    train: Ints
    test: Ints


def deal(classes: Ints, groups: Ints, shares: Sequence[float], random: np.random.Generator) -> Ints:
    """A pile for each row, with each class spread over the piles as near to `shares` as it can be.

    scikit-learn's StratifiedGroupKFold has equal piles only, and is too slow for many groups.
    """
    members: dict[int, list[tuple[int, int]]] = {}
    for (group, code), size in Counter(zip(groups.tolist(), classes.tolist(), strict=True)).items():
        members.setdefault(group, []).append((code, size))
    totals = np.bincount(classes).tolist()
    sizes = np.array([sum(size for _, size in held) for held in members.values()])
    # Large groups go first, while there is room. The jitter makes repeats differ.
    order = np.array(list(members))[np.argsort(-sizes * random.uniform(0.25, 1, len(sizes)))]
    filled = [[0] * len(totals) for _ in shares]
    loads, piles = [0.0] * len(shares), np.zeros(groups.max() + 1, int)
    for group in order.tolist():
        held = members[group]
        # The half-step rule of fair apportionment; a pile that lacks the class is served first.
        costs = [
            (
                any(pile[code] for code, _ in held),
                sum(size * (pile[code] + size / 2) / totals[code] for code, size in held) / share,
                load,
            )
            for pile, share, load in zip(filled, shares, loads, strict=True)
        ]
        piles[group] = best = costs.index(min(costs))
        for code, size in held:
            filled[best][code] += size
            loads[best] += size / shares[best]
    return piles[groups]


def k_folds(classes: Ints, groups: Ints, folds: int, random: np.random.Generator) -> list[Split]:
    piles = deal(classes, groups, [1.0] * folds, random)
    return [Split(np.flatnonzero(piles != k), np.flatnonzero(piles == k)) for k in np.unique(piles)]


def hold_out(classes: Ints, groups: Ints, test_share: float, random: np.random.Generator) -> Split:
    piles = deal(classes, groups, [1 - test_share, test_share], random)
    return Split(np.flatnonzero(piles == 0), np.flatnonzero(piles == 1))


def random_splits(
    settings: TrainSettings, classes: Ints, groups: Ints, labels: Sequence[str], notify: Notify
) -> list[Split]:
    """The splits of the `kfold`, `holdout` and `draws` protocols."""
    random, repeats = np.random.default_rng(settings.seed), range(settings.repeats)
    if settings.protocol == "holdout":
        return [hold_out(classes, groups, settings.test_share, random) for _ in repeats]
    if settings.protocol == "kfold":
        folds = _feasible_folds(settings.folds, groups_per_class(classes, groups), labels, notify)
        return [split for _ in repeats for split in k_folds(classes, groups, folds, random)]
    size = draw_size(settings, classes)
    if size < settings.per_class:
        notify(
            f"Scaled down: each draw takes {size} tracks a class instead of {settings.per_class}, "
            "since the smallest class has no more."
        )
    splits = []
    for _ in repeats:
        drawn = balanced_draw(classes, size, random)
        for _ in range(settings.splits):
            train, test = hold_out(classes[drawn], groups[drawn], settings.test_share, random)
            splits.append(Split(drawn[train], drawn[test]))
    return splits


def draw_size(settings: TrainSettings, classes: Ints) -> int:
    return min(settings.per_class, int(np.unique(classes, return_counts=True)[1].min()))


def balanced_draw(classes: Ints, size: int, random: np.random.Generator) -> Ints:
    """`size` rows of each class, or all of a class that has fewer."""
    members = [np.flatnonzero(classes == code) for code in np.unique(classes)]
    drawn = [random.choice(rows, min(size, len(rows)), replace=False) for rows in members]
    return np.sort(np.concatenate(drawn))


def _feasible_folds(wanted: int, per_class: Ints, labels: Sequence[str], notify: Notify) -> int:
    folds = min(wanted, int(np.sort(per_class)[-2:][0]))
    if folds < wanted:
        notify(f"Scaled down to {folds} folds: there are too few groups for {wanted}.")
    if small := [label for label, size in zip(labels, per_class, strict=True) if size < folds]:
        notify(
            f"Too small to be in all {folds} folds, so their rates are rough: {join_first(small)}."
        )
    return folds


def given_sides(values: Sequence[str | None]) -> tuple[list[tuple[Bools, Bools]], Bools]:
    """The (train, test) rows that a column gives, if any, and its rows for validation.

    Without a test part the validation part is tested. Values that are no parts are folds.
    """
    parts = parts_of({value for value in values if value})
    names = np.array([parts.get(value or "") or fold(value or "") for value in values])
    kinds, nothing = sorted(set(names) - {""}), np.zeros(len(names), bool)
    if TRAIN in kinds and TEST in kinds:
        return [(names == TRAIN, names == TEST)], names == VALIDATION
    if TRAIN in kinds:
        return [(names == TRAIN, names == VALIDATION)] * (VALIDATION in kinds), nothing
    folds = [((names != kind) & (names != ""), names == kind) for kind in kinds]
    return folds * (len(kinds) > 1), nothing


def given_splits(
    values: Sequence[str | None], column: str, recordings: Ints, notify: Notify
) -> tuple[list[Split], Ints]:
    """The user's own, and the rows to tune on. No recording of a test track is in either."""
    sides, validation = given_sides(values)
    if not sides:
        raise MirdaskError(
            f"The column {column!r} holds "
            f"{join_first(sorted(set(filter(None, values)))) or 'nothing'}. "
            "It needs the values train and test, or a fold's name for each track."
        )
    if unused := int((~(sides[0][0] | sides[0][1] | validation)).sum()):
        notify(f"Not scored: {plural(unused, 'track')} with another value or none in {column!r}.")
    splits, dropped = [], 0
    for train, test in sides:
        leaking = np.isin(recordings, recordings[test])
        dropped += int((train & leaking).sum())
        validation = validation & ~leaking
        splits.append(Split(np.flatnonzero(train & ~leaking), np.flatnonzero(test)))
    if dropped:
        notify(
            f"Kept {plural(dropped, 'duplicate or excerpt', 'duplicates or excerpts')} of test "
            "tracks out of the training side."
        )
    return splits, np.flatnonzero(validation)
