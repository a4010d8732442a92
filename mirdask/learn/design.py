"""Which tracks are scored, and on which splits. Every comparison shares them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mirdask.arrays import Bools, Ints
from mirdask.errors import MirdaskError
from mirdask.job.training import TrainSettings
from mirdask.learn.dataset import Dataset
from mirdask.learn.duplicates import find_duplicates
from mirdask.learn.groups import artist_key, group_codes, groups_per_class
from mirdask.learn.protocols import Split, balanced_draw, draw_size, given_splits, random_splits
from mirdask.text import Notify, count, fold, some

_SUPPLY_ARTISTS = "Tag the files with their artists, or give a manifest with an artist column."


@dataclass(frozen=True)
class Scheme:
    group_by: str
    groups: Ints
    splits: list[Split]


@dataclass(frozen=True)
class Design:
    """Everything is indexed by position in `rows`, the dataset's usable tracks."""

    rows: Ints
    labels: list[str]
    classes: Ints
    duplicates: list[list[int]]
    #: The honest scheme first; after a grouped one, the optimistic one.
    schemes: list[Scheme]
    #: What the saved model is fitted on: every row or, under `draws`, one more balanced draw.
    saved: Ints

    def unscored(self, scheme: Scheme) -> list[str]:
        """The classes that no split both trains on and tests."""
        covered: set[int] = set()
        for train, test in scheme.splits:
            covered.update(np.intersect1d(self.classes[train], self.classes[test]).tolist())
        return [label for code, label in enumerate(self.labels) if code not in covered]


def design_experiment(
    dataset: Dataset, complete: Bools, settings: TrainSettings, notify: Notify
) -> Design:
    rows, labels, classes = _usable(dataset, complete, notify)
    duplicates = _duplicates(dataset, rows, classes, notify)
    if duplicates:
        first = " = ".join(dataset.track_ids[rows[member]] for member in duplicates[0][:3])
        notify(
            f"Found {count(len(duplicates), 'set')} of duplicate recordings, such as {first}. "
            "Each set stays on one side of every split."
        )
    if torn := sum(len(set(classes[members])) > 1 for members in duplicates):
        notify(f"The copies have different labels in {count(torn, 'set')}. The report lists them.")
    recordings = group_codes([None] * len(rows), duplicates)
    group_by, groups = _grouping(dataset, rows, classes, duplicates, settings, notify)
    saved: Ints = np.arange(len(rows))
    if settings.protocol == "column":
        values = dataset.text(settings.split_column)
        given = given_splits([values[r] for r in rows], settings.split_column, recordings, notify)
        schemes = [_own_scheme(given, group_by, groups, notify)]
    else:
        if dataset.has(settings.split_column) and "protocol" not in settings.model_fields_set:
            notify(f"The column {settings.split_column!r} is not used; --protocol column uses it.")
        scored = _scorable(classes, groups, labels, group_by, notify)

        def scheme(name: str, codes: Ints, say: Notify) -> Scheme:
            present, dense = np.unique(classes[scored], return_inverse=True)
            names = [labels[code] for code in present]
            splits = random_splits(settings, dense, codes[scored], names, say)
            return Scheme(
                name, codes, [Split(scored[train], scored[test]) for train, test in splits]
            )

        schemes = [scheme(group_by, groups, notify)]
        if group_by != "none":
            schemes.append(scheme("none", recordings, lambda _: None))
        if settings.protocol == "draws":
            size = draw_size(settings, classes[scored])
            saved = balanced_draw(classes, size, np.random.default_rng(settings.seed))
            if len(saved) < len(rows):
                notify(
                    f"The scores are of balanced draws, and so is the saved model: it learns from "
                    f"{len(saved):,} of the {len(rows):,} tracks."
                )
    if not all(len(side) for split in schemes[0].splits for side in split):
        raise MirdaskError("A split has an empty side. Add tracks, or try --group-by none.")
    return Design(rows, labels, classes, duplicates, schemes, saved)


def _duplicates(dataset: Dataset, rows: Ints, classes: Ints, notify: Notify) -> list[list[int]]:
    telling = dataset.telling_families()
    if not telling:
        notify(
            f"{some(dataset.families)} cannot tell a re-encoded copy from a similar piece, so only "
            "exact copies are kept together. Extract mfcc too, to find the others."
        )
    features = dataset.matrix(dataset.main_segment, dataset.columns(telling or dataset.families))
    return find_duplicates(features[rows], classes, exact=not telling)


def _usable(dataset: Dataset, complete: Bools, notify: Notify) -> tuple[Ints, list[str], Ints]:
    texts = dataset.text("label")
    labelled = np.array([text is not None for text in texts])
    if not labelled.any():
        raise MirdaskError(
            "No track has a label. Extract from one folder a genre, from a manifest with a label "
            "column, or with --label-from tag."
        )
    if not labelled.all():
        notify(f"Left out {count(int((~labelled).sum()), 'track')} without a label.")
    if gaps := int((labelled & ~complete).sum()):
        problem = f"{count(gaps, 'track')} with null features, usually for being too short"
        if gaps == labelled.sum():
            raise MirdaskError(f"There are only {problem}. Try --features mfcc,osc.")
        notify(f"Left out {problem}.")
    rows = np.flatnonzero(labelled & complete)
    labels, classes = np.unique(np.array([texts[row] for row in rows], object), return_inverse=True)
    if len(labels) < 2:
        raise MirdaskError(
            f"Every usable track has the label {labels[0]!r}, and a classifier needs two. "
            "If that folder only wraps the genres, extract from inside it."
        )
    return rows, labels.tolist(), classes


def _grouping(
    dataset: Dataset,
    rows: Ints,
    classes: Ints,
    duplicates: Sequence[Sequence[int]],
    settings: TrainSettings,
    notify: Notify,
) -> tuple[str, Ints]:
    column, ungrouped = settings.group_by or "artist", group_codes([None] * len(rows), duplicates)
    if column == "none":
        notify("Artists are not kept apart, so the score may be inflated.")
        return "none", ungrouped
    texts = dataset.text(column) if settings.group_by or dataset.has(column) else None
    key_of = artist_key if column == "artist" else lambda text: text and fold(text)
    keys = [key_of(texts[row]) if texts else None for row in rows]
    if not any(keys):
        if settings.group_by:
            remedy = _SUPPLY_ARTISTS if column == "artist" else "Choose another column."
            raise MirdaskError(f"No track has a value for {column}. {remedy}")
        notify(
            "No artists are known, so the score may be inflated: a model can learn the artist "
            f"instead of the genre. {_SUPPLY_ARTISTS}"
        )
        return "none", ungrouped
    groups = group_codes(keys, duplicates)
    if not settings.group_by and (groups_per_class(classes, groups) > 1).sum() < 2:
        notify("There are too few artists to keep them apart, so the score may be much inflated.")
        return "none", ungrouped
    if unknown := keys.count(None):
        notify(
            f"No {column} is known for {count(unknown, 'track')} of {len(keys):,}. Each counts as "
            "a group of its own, which may inflate the score."
        )
    if column != "artist" and dataset.has("artist"):
        artists = dataset.text("artist")
        codes = group_codes([artist_key(artists[row]) for row in rows], [])
        if spread := int((groups_per_class(codes, groups) > 1).sum()):
            notify(
                f"Grouping by {column} does not keep {count(spread, 'artist')} apart, so the "
                "score may be inflated."
            )
    return column, groups


def _scorable(
    classes: Ints, groups: Ints, labels: Sequence[str], group_by: str, notify: Notify
) -> Ints:
    """A class needs one group to learn from and another to be tested on."""
    enough = groups_per_class(classes, groups) > 1
    unit = "distinct track" if group_by == "none" else group_by
    if enough.sum() < 2:
        remedy = "Add tracks." if group_by == "none" else "Add tracks, or use --group-by none."
        raise MirdaskError(f"Fewer than two classes have more than one {unit}. {remedy}")
    if not enough.all():
        names = some(label for label, fine in zip(labels, enough, strict=True) if not fine)
        notify(f"Classes with a single {unit} cannot be scored, and are left out of it: {names}.")
    return np.flatnonzero(enough[classes])


def _own_scheme(splits: list[Split], group_by: str, groups: Ints, notify: Notify) -> Scheme:
    shared = {int(g) for train, test in splits for g in np.intersect1d(groups[train], groups[test])}
    if shared:
        notify(
            f"The split has {count(len(shared), 'group')} of one {group_by} on both sides, "
            "so the score may be inflated."
        )
    return Scheme("none" if shared else group_by, groups, splits)
