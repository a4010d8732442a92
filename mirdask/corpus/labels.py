"""Cleaning labels: several spellings of one class, placeholders, and folders that are no genres."""

import re
from collections.abc import Iterable, Mapping

from mirdask.messages import Notify, join_first, plural
from mirdask.text import fold

#: Hyphens, apostrophes and the like between two letters. Between digits or at the end of a label
#: they carry meaning: `1-2` is not `12`, and `A-` is not `A`.
_JOINING_MARKS = re.compile(r"(?<=[^\W\d_])[-_./'\u2010-\u2015\u2019]+(?=[^\W\d_])")
_PLACEHOLDERS = {"unknown", "unknowngenre", "other", "nogenre", "undefined", "unclassifiable"}
_NULL_WORDS = ("none", "null", "na")
#: More labels than this, with fewer tracks each than this, suggest artists rather than genres.
_MANY_LABELS = 30
_FEW_TRACKS_PER_LABEL = 25


def label_key(label: str) -> str:
    """Return a key that is equal for spellings of one label: `Hip-Hop`, `hip hop` and `hiphop`."""
    return _JOINING_MARKS.sub("", fold(label).replace("&", "and"))


def placeholders(labels: Iterable[str], notify: Notify, *, tags: bool) -> dict[str, None]:
    """Find the genres that only say that there is no genre, and tell the user about them.

    The result maps each of them to None, ready to be used as replacements. `Unknown` and `Other`
    are always placeholders. `None`, `null` and `N/A` could be the name of a class in a manifest.
    They count only if the labels come from `tags`, or if they are in brackets, as in `<none>`.
    """

    def is_placeholder(label: str) -> bool:
        key = label_key(label)
        word = key.strip("<>()[]")
        if word in _NULL_WORDS:
            is_in_brackets = word != key
            return tags or is_in_brackets
        return word in _PLACEHOLDERS

    names = sorted(filter(is_placeholder, labels))
    if names:
        notify(f"A genre of {join_first(map(repr, names))} is no label; --keep-unknown keeps it.")
    return dict.fromkeys(names)


def unify_spellings(counts: Mapping[str, int], notify: Notify) -> dict[str, str]:
    """Map each rarer spelling of a label to its commonest spelling, and tell the user.

    `counts` gives the number of tracks for each spelling. In a tie, lower case wins.
    """
    spellings_by_key: dict[str, list[str]] = {}
    for label in sorted(counts, key=lambda label: (-counts[label], label.swapcase())):
        spellings_by_key.setdefault(label_key(label), []).append(label)

    replacements = {}
    descriptions = []
    for commonest, *rarer in spellings_by_key.values():
        if rarer:
            replacements.update(dict.fromkeys(rarer, commonest))
            descriptions.append(f"{join_first(map(repr, rarer), 3)} as {commonest!r}")
    if descriptions:
        notify(
            "Labels that differ only in case, spaces or hyphens are one class: "
            f"{join_first(descriptions)}."
        )
    return replacements


def warn_about_folder_labels(counts: Mapping[str, int], total: int, notify: Notify) -> None:
    """Warn if the labels that the folders gave look unfit for training.

    That is so if there are none, only one, or very many, or if some tracks have no label. `counts`
    gives the number of tracks for each label, and `total` is the number of all tracks.
    """
    if not counts:
        notify(
            "The tracks have no labels, since no folder holds them. To train, sort them into one "
            "folder a genre, list them in a manifest, or use --label-from tag."
        )
        return
    if len(counts) == 1:
        notify(f"Every labelled track has the label {next(iter(counts))!r}.")
    elif len(counts) > _MANY_LABELS and total / len(counts) < _FEW_TRACKS_PER_LABEL:
        notify(
            f"There are {len(counts):,} labels for {plural(total, 'track')}. If the first folders "
            "are artists or albums, use --label-from tag, --label-level or a manifest."
        )
    unlabelled = total - sum(counts.values())
    if unlabelled:
        notify(f"No label for {plural(unlabelled, 'track')} lying outside the genres' folders.")
