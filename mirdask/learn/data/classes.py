"""The table's labels to the classes that are learnt."""

from collections import Counter
from collections.abc import Sequence

from mirdask.corpus.labels import label_key, unify_spellings
from mirdask.job.training import LabelSettings
from mirdask.messages import Notify, join_first, plural


def classes_of(
    labels: Sequence[str | None], settings: LabelSettings, notify: Notify
) -> list[str | None]:
    """None for a track that is left out."""
    renamed = {old: new for new, olds in settings.merge.items() for old in (new, *olds)}
    renamed |= settings.rename
    present = {label_key(label) for label in set(labels) if label}
    stated = [*(old for old, new in renamed.items() if old != new), *settings.drop]
    if unknown := [name for name in stated if label_key(name) not in present]:
        notify(f"[labels] names classes that the table does not have: {join_first(unknown)}.")
    new_name = {label_key(old): new for old, new in renamed.items()}
    dropped = set(map(label_key, settings.drop))
    names = {
        label: new_name.get(label_key(label), label)
        for label in set(labels)
        if label and label_key(label) not in dropped
    }
    usual = unify_spellings(Counter(names[one] for one in labels if one in names), notify)
    classes = [usual.get(names[one], names[one]) if one in names else None for one in labels]
    sizes = Counter(filter(None, classes))
    unwanted = {
        n for n, size in sizes.items() if size < settings.min_tracks or label_key(n) in dropped
    }
    classes = [None if name in unwanted else name for name in classes]
    if gone := [old for old, new in zip(labels, classes, strict=True) if old and not new]:
        notify(
            f"[labels] leaves out {plural(len(gone), 'track')} of {join_first(sorted(set(gone)))}."
        )
    return classes
