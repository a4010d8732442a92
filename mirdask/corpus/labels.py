"""Labels that are one class under several spellings, and labels that look wrong."""

from collections.abc import Mapping

from mirdask.text import Notify, count, fold, some


def unify_spellings(counts: Mapping[str, int], notify: Notify) -> dict[str, str]:
    """Map each rarer spelling of a label to its commonest one."""
    spellings: dict[str, list[str]] = {}
    for label in sorted(counts, key=lambda label: (-counts[label], label.swapcase())):
        spellings.setdefault(fold(label), []).append(label)
    merged = [names for names in spellings.values() if len(names) > 1]
    if merged:
        groups = (f"{some(map(repr, names[1:]), 3)} as {names[0]!r}" for names in merged)
        notify(f"Labels that differ only in case or spacing are one class: {some(groups)}.")
    return {other: names[0] for names in merged for other in names[1:]}


def doubt_folder_labels(counts: Mapping[str, int], total: int, deep: int, notify: Notify) -> None:
    """`deep` is the number of tracks that lie two or more folders below the root."""
    if not counts:
        notify(
            "The tracks have no labels, since no folder holds them. To train, sort them into one "
            "folder a genre, list them in a manifest, or use --label-from tag."
        )
    elif len(counts) == 1:
        (label,) = counts
        remedy = f"If {label!r} only wraps the genres, give it as SOURCE." if deep else ""
        notify(f"Every labelled track has the label {label!r}. {remedy}".strip())
    elif len(counts) > 30 and total / len(counts) < 25:
        notify(
            f"There are {len(counts):,} labels for {count(total, 'track')}. If the first folders "
            "are artists or albums, use --label-from tag or a manifest."
        )
    elif {fold(label) for label in counts} <= {"train", "test", "val", "valid", "validation"}:
        notify(f"The labels are {some(counts)}. For a split, use a manifest with a split column.")
    if counts and (loose := total - sum(counts.values())):
        notify(f"No label for {count(loose, 'track')} lying directly in the source folder.")
