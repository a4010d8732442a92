"""Split schemes: a protocol's splits, together with the groups that they keep apart."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mirdask.arrays import Ints
from mirdask.errors import MirdaskError
from mirdask.job.training import TrainSettings
from mirdask.learn.splits.groups import groups_per_class
from mirdask.learn.splits.protocols import Split, random_splits
from mirdask.messages import Notify, join_first, plural


@dataclass(frozen=True)
class SplitScheme:
    """A set of splits on which the comparisons are scored. It gives one result per comparison."""

    #: The column whose groups no split divides, or "none".
    group_by: str
    #: The group code of each row.
    groups: Ints
    splits: list[Split]
    #: The validation rows of a published split. A model that tunes itself does so on these.
    validation: Ints | None = None


def random_schemes(
    settings: TrainSettings,
    classes: Ints,
    class_names: Sequence[str],
    groupings: dict[str, Ints],
    scorable: Ints,
    notify: Notify,
) -> list[SplitScheme]:
    """Split the `scorable` rows by the job's protocol, once for each of the named `groupings`.

    The user hears only of what was scaled down for the first grouping, which is the headline's.
    """
    present, renumbered = np.unique(classes[scorable], return_inverse=True)
    names = [class_names[code] for code in present]
    schemes: list[SplitScheme] = []
    for group_by, groups in groupings.items():
        tell = _ignore if schemes else notify
        splits = random_splits(settings, renumbered, groups[scorable], names, tell)
        splits = [Split(scorable[train], scorable[test]) for train, test in splits]
        schemes.append(SplitScheme(group_by, groups, splits))
    return schemes


def _ignore(message: str) -> None:
    pass


def scorable_rows(
    classes: Ints, groups: Ints, class_names: Sequence[str], group_by: str, notify: Notify
) -> Ints:
    """Return the rows of the classes that have a group to learn from and another to test on."""
    is_scorable = groups_per_class(classes, groups) > 1
    unit = "distinct track" if group_by == "none" else group_by
    if is_scorable.sum() < min(2, len(is_scorable)):
        remedy = "Add tracks." if group_by == "none" else "Add tracks, or use --group-by none."
        if len(is_scorable) > 1:
            raise MirdaskError(f"Fewer than two classes have more than one {unit}. {remedy}")
        raise MirdaskError(f"There is only one {unit}. {remedy}")
    if not is_scorable.all():
        names = join_first(class_names[code] for code in np.flatnonzero(~is_scorable).tolist())
        notify(f"Classes with a single {unit} cannot be scored, and are left out of it: {names}.")
    return np.flatnonzero(is_scorable[classes])


def checked_for_leaks(scheme: SplitScheme, artists: Ints | None, notify: Notify) -> SplitScheme:
    """Tell the user which artists and groups a published split has on both of its sides.

    If it divides any group, the scheme that is returned does not claim to keep groups apart.
    """
    if artists is not None:
        _note_leaked_artists(scheme.splits, artists, notify)
    divided = _on_both_sides(scheme.splits, scheme.groups)
    if not divided:
        return scheme
    if scheme.group_by != "artist":
        notify(
            f"The split has {plural(len(divided), 'group')} of one {scheme.group_by} on both "
            "sides, so the score may be inflated."
        )
    return replace(scheme, group_by="none")


def _note_leaked_artists(splits: Sequence[Split], artists: Ints, notify: Notify) -> None:
    """Tell the user how many of the tested artists are also trained on."""
    leaked = _on_both_sides(splits, artists)
    if not leaked:
        notify("The split leaks no artist.")
        return
    tested = np.concatenate([artists[split.test] for split in splits])
    tracks = plural(int(np.isin(tested, list(leaked)).sum()), "test track")
    notify(
        f"The split leaks {plural(len(leaked), 'artist')} of the {len(set(tested)):,} tested: "
        f"they are on both sides, with {tracks}, so the score may be inflated."
    )


def unscored_classes(scheme: SplitScheme, classes: Ints, class_names: Sequence[str]) -> list[str]:
    """Return the names of the classes that no split both trains on and tests."""
    scored = _on_both_sides(scheme.splits, classes)
    return [name for code, name in enumerate(class_names) if code not in scored]


def _on_both_sides(splits: Sequence[Split], codes: Ints) -> set[int]:
    """Return the codes that some split has both in its training rows and in its test rows."""
    shared: set[int] = set()
    for train, test in splits:
        shared.update(np.intersect1d(codes[train], codes[test]).tolist())
    return shared
