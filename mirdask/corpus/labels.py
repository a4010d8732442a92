"""Labels that are one class under several spellings, and labels that look wrong."""

import re
from collections.abc import Iterable, Mapping

from mirdask.messages import Notify, join_first, plural
from mirdask.text import fold

# Between digits or at an end these marks mean something: 1-2 is not 12, nor A- A.
_JOINING_MARKS = re.compile(r"(?<=[^\W\d_])[-_./'\u2010-\u2015\u2019]+(?=[^\W\d_])")
_PLACEHOLDERS = {"unknown", "unknowngenre", "other", "nogenre", "undefined", "unclassifiable"}


def label_key(label: str) -> str:
    """Equal for `Hip-Hop`, `hip hop` and `hiphop`."""
    return _JOINING_MARKS.sub("", fold(label).replace("&", "and"))


def placeholders(labels: Iterable[str], notify: Notify, *, tags: bool) -> dict[str, None]:
    """What a tagger writes when it has no genre. In a column of genres `None` can be a name."""

    def is_blank(label: str) -> bool:
        key = label_key(label)
        bare = key.strip("<>()[]")
        return bare in _PLACEHOLDERS or (bare in ("none", "null", "na") and (tags or bare != key))

    if blank := sorted(filter(is_blank, labels)):
        notify(f"A genre of {join_first(map(repr, blank))} is no label; --keep-unknown keeps it.")
    return dict.fromkeys(blank)


def unify_spellings(counts: Mapping[str, int], notify: Notify) -> dict[str, str]:
    """Map each rarer spelling of a label to its commonest one."""
    spellings: dict[str, list[str]] = {}
    for label in sorted(counts, key=lambda label: (-counts[label], label.swapcase())):
        spellings.setdefault(label_key(label), []).append(label)
    merged = [names for names in spellings.values() if len(names) > 1]
    if merged:
        groups = (f"{join_first(map(repr, names[1:]), 3)} as {names[0]!r}" for names in merged)
        notify(
            "Labels that differ only in case, spaces or hyphens are one class: "
            f"{join_first(groups)}."
        )
    return {other: names[0] for names in merged for other in names[1:]}


def doubt_folder_labels(counts: Mapping[str, int], total: int, notify: Notify) -> None:
    if not counts:
        notify(
            "The tracks have no labels, since no folder holds them. To train, sort them into one "
            "folder a genre, list them in a manifest, or use --label-from tag."
        )
    elif len(counts) == 1:
        notify(f"Every labelled track has the label {next(iter(counts))!r}.")
    elif len(counts) > 30 and total / len(counts) < 25:
        notify(
            f"There are {len(counts):,} labels for {plural(total, 'track')}. If the first folders "
            "are artists or albums, use --label-from tag, --label-level or a manifest."
        )
    if counts and (loose := total - sum(counts.values())):
        notify(f"No label for {plural(loose, 'track')} lying outside the genres' folders.")
