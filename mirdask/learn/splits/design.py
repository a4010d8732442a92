"""Which tracks are scored, and on which splits. Every comparison shares them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mirdask.arrays import Bools, Floats, Ints
from mirdask.corpus.splits import split_column
from mirdask.dedup.by_features import components, find_duplicates
from mirdask.errors import MirdaskError, UsageError
from mirdask.job.file import Job
from mirdask.job.training import TrainSettings
from mirdask.learn.data.dataset import Dataset
from mirdask.learn.data.targets import Target
from mirdask.learn.data.usable import scorable_values, usable_classes, usable_rows
from mirdask.learn.splits.group_choice import artist_codes, choose_groups
from mirdask.learn.splits.groups import group_codes, groups_per_class
from mirdask.learn.splits.protocols import (
    Split,
    balanced_draw,
    draw_size,
    given_sides,
    given_splits,
    random_splits,
)
from mirdask.messages import Notify, join_first, plural

_MOST_PUBLISHED_FOLDS = 20


@dataclass(frozen=True)
class SplitScheme:
    group_by: str
    groups: Ints
    splits: list[Split]
    #: A published validation part, on which a model that tunes does so.
    validation: Ints | None = None


@dataclass(frozen=True)
class Design:
    """Everything is indexed by position in `rows`, the dataset's usable tracks."""

    rows: Ints
    labels: list[str]
    classes: Ints
    duplicates: list[list[int]]
    #: The honest scheme first; after a grouped one, the optimistic one.
    schemes: list[SplitScheme]
    #: What the saved model is fitted on: every row or, under `draws`, one more balanced draw.
    saved: Ints
    #: The job's, with the protocol that the table itself suggests.
    settings: TrainSettings
    target: Target
    #: For tagging and regression, (rows, labels). All rows are then of one class.
    values: Floats | None

    @property
    def truth(self) -> Any:
        return self.classes if self.values is None else self.values

    def unscored(self, scheme: SplitScheme) -> list[str]:
        """The classes that no split both trains on and tests."""
        covered: set[int] = set()
        for train, test in scheme.splits:
            covered.update(np.intersect1d(self.classes[train], self.classes[test]).tolist())
        return [label for code, label in enumerate(self.labels) if code not in covered]


def design_experiment(
    dataset: Dataset, target: Target, complete: Bools, job: Job, notify: Notify
) -> Design:
    if target.values is None:
        rows, labels, classes = usable_classes(
            dataset, target.columns[0], complete, job.labels, notify
        )
    else:
        known = np.asarray(np.isfinite(target.values).all(axis=1))
        rows = usable_rows(known, complete, "a value", notify)
        labels, classes = ["the tracks"], np.zeros(len(rows), int)
    settings = _with_published_split(dataset, rows, job.train, notify)
    if settings.protocol == "draws" and target.values is not None:
        raise UsageError(f"Balanced draws need classes. Use --protocol kfold for {target.task}.")
    if [settings.group_by or "artist"] == target.columns:
        settings = settings.model_copy(update={"group_by": "none"})  # else no class would be learnt
    duplicates = _duplicates(dataset, rows, classes, notify)
    if duplicates:
        first = " = ".join(dataset.track_ids[rows[member]] for member in duplicates[0][:3])
        notify(
            f"Found {plural(len(duplicates), 'set')} of duplicate recordings, such as {first}. "
            "Each set stays on one side of every split."
        )
    if torn := sum(len(set(classes[members])) > 1 for members in duplicates):
        notify(f"The copies have different labels in {plural(torn, 'set')}. The report lists them.")
    files = [_of_rows(dataset.text("path"), rows)] if dataset.has("path") else []
    recordings = group_codes(files, duplicates, len(rows))  # so a file's excerpts stay together
    group_by, groups = choose_groups(dataset, rows, classes, recordings, settings, notify)
    saved: Ints = np.arange(len(rows))
    if settings.protocol == "column":
        parts = _of_rows(dataset.text(settings.split_column), rows)
        given, validation = given_splits(parts, settings.split_column, recordings, notify)
        artists = artist_codes(dataset, rows)
        schemes = [_own_scheme(SplitScheme(group_by, groups, given, validation), artists, notify)]
    else:
        scored = _scorable(classes, groups, labels, group_by, notify)

        def scheme(name: str, codes: Ints, say: Notify) -> SplitScheme:
            present, dense = np.unique(classes[scored], return_inverse=True)
            names = [labels[code] for code in present]
            splits = random_splits(settings, dense, codes[scored], names, say)
            return SplitScheme(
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
    values = None
    if target.values is not None:
        labels, values = scorable_values(target, rows, groups, notify)
    return Design(rows, labels, classes, duplicates, schemes, saved, settings, target, values)


def _of_rows(values: Sequence[str | None], rows: Ints) -> list[str | None]:
    return [values[row] for row in rows]


def _with_published_split(
    dataset: Dataset, rows: Ints, settings: TrainSettings, notify: Notify
) -> TrainSettings:
    """A table's own split is used, unless the job or a flag asks for something else."""
    stated = settings.model_fields_set
    column: str | None = settings.split_column
    if "split_column" not in stated:
        column = split_column(dataset.described_by(), lambda n: set(filter(None, dataset.text(n))))
    if not column or not dataset.has(column):
        return settings
    if "protocol" in stated:
        return settings.model_copy(update={"split_column": column})
    sides, _ = given_sides(_of_rows(dataset.text(column), rows))
    if not 0 < len(sides) <= _MOST_PUBLISHED_FOLDS:
        notify(f"The column {column!r} gives no training and test part, so it is not used.")
        return settings
    notify(f"Scoring on the split in the column {column!r}; --protocol kfold makes folds instead.")
    return settings.model_copy(update={"protocol": "column", "split_column": column})


def _duplicates(dataset: Dataset, rows: Ints, classes: Ints, notify: Notify) -> list[list[int]]:
    telling, printed = dataset.telling_families(), dataset.same_recordings()
    if not telling and not printed:
        notify(
            f"{join_first(dataset.families)} cannot tell a re-encoded copy from a similar "
            "piece, so only "
            "exact copies are kept together. Extract mfcc too, to find the others."
        )
    features = dataset.matrix(dataset.main_segment, dataset.columns(telling or dataset.families))
    if not printed:
        return find_duplicates(features[rows], classes, exact=not telling)
    pairs, has_print = printed
    # Features still tell exact copies, and the copies of a track too short for a fingerprint.
    sets = find_duplicates(features[rows], classes, exact=True)
    if telling and not has_print[rows].all():
        near = find_duplicates(features[rows], classes)
        sets += [members for members in near if not has_print[rows[members]].all()]
    more = np.array([(own[0], member) for own in sets for member in own], int).reshape(-1, 2)
    # Among all tracks, since one that is left out may be what joins two of its excerpts.
    codes = components(len(dataset), np.concatenate([pairs, rows[more]]))[rows]
    joined: dict[int, list[int]] = {}
    for row, code in enumerate(codes.tolist()):
        joined.setdefault(code, []).append(row)
    return [members for members in joined.values() if len(members) > 1]


def _scorable(
    classes: Ints, groups: Ints, labels: Sequence[str], group_by: str, notify: Notify
) -> Ints:
    """A class needs one group to learn from and another to be tested on."""
    enough = groups_per_class(classes, groups) > 1
    unit = "distinct track" if group_by == "none" else group_by
    if enough.sum() < min(2, len(enough)):
        remedy = "Add tracks." if group_by == "none" else "Add tracks, or use --group-by none."
        who = "Fewer than two classes have more than" if len(enough) > 1 else "There is only"
        raise MirdaskError(f"{who} one {unit}. {remedy}")
    if not enough.all():
        names = join_first(label for label, fine in zip(labels, enough, strict=True) if not fine)
        notify(f"Classes with a single {unit} cannot be scored, and are left out of it: {names}.")
    return np.flatnonzero(enough[classes])


def _own_scheme(scheme: SplitScheme, artists: Ints | None, notify: Notify) -> SplitScheme:
    def shared(codes: Ints) -> set[int]:
        both = (np.intersect1d(codes[train], codes[test]) for train, test in scheme.splits)
        return {int(code) for codes in both for code in codes}

    if artists is not None:
        tested = np.concatenate([artists[test] for _, test in scheme.splits])
        leaked = shared(artists)
        tracks = plural(int(np.isin(tested, list(leaked)).sum()), "test track")
        notify(
            f"The split leaks {plural(len(leaked), 'artist')} of the {len(set(tested)):,} tested: "
            f"they are on both sides, with {tracks}, so the score may be inflated."
            if leaked
            else "The split leaks no artist."
        )
    broken = shared(scheme.groups)
    if broken and scheme.group_by != "artist":
        notify(
            f"The split has {plural(len(broken), 'group')} of one {scheme.group_by} on both sides, "
            "so the score may be inflated."
        )
    return replace(scheme, group_by="none") if broken else scheme
