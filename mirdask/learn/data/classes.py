"""Turning the table's labels into the classes that are learnt, as a job's `[labels]` says."""

from collections import Counter
from collections.abc import Sequence

from mirdask.corpus.labels import label_key, unify_spellings
from mirdask.job.training import LabelSettings
from mirdask.messages import Notify, join_first, plural


def classes_of(
    labels: Sequence[str | None], settings: LabelSettings, notify: Notify
) -> list[str | None]:
    """Return each track's class, or None for a track that is left out.

    Labels are merged and renamed first, and their spellings are then unified. A class is left out
    if it is too small, or if `drop` has its old or its new name. Names match in any spelling.
    """
    renamed = _renamed_labels(labels, settings, notify)
    usual_spelling = unify_spellings(Counter(filter(None, renamed)), notify)
    classes = [None if name is None else usual_spelling.get(name, name) for name in renamed]

    dropped = set(map(label_key, settings.drop))
    unwanted = {
        name
        for name, size in Counter(filter(None, classes)).items()
        if size < settings.min_tracks or label_key(name) in dropped
    }
    classes = [None if name in unwanted else name for name in classes]

    left_out = [label for label, name in zip(labels, classes, strict=True) if label and not name]
    if left_out:
        names = join_first(sorted(set(left_out)))
        notify(f"[labels] leaves out {plural(len(left_out), 'track')} of {names}.")
    return classes


def _renamed_labels(
    labels: Sequence[str | None], settings: LabelSettings, notify: Notify
) -> list[str | None]:
    """Return each track's label after merging and renaming, or None if the label is dropped."""
    renames: dict[str, str] = {}
    for merged, members in settings.merge.items():
        for member in (merged, *members):
            renames[member] = merged
    renames |= settings.rename

    distinct = set(filter(None, labels))
    present = set(map(label_key, distinct))
    changed = [old for old, new in renames.items() if old != new]
    unknown = [name for name in (*changed, *settings.drop) if label_key(name) not in present]
    if unknown:
        notify(f"[labels] names classes that the table does not have: {join_first(unknown)}.")

    renames_by_key = {label_key(old): new for old, new in renames.items()}
    dropped = set(map(label_key, settings.drop))
    new_names = {
        label: renames_by_key.get(label_key(label), label)
        for label in distinct
        if label_key(label) not in dropped
    }
    return [new_names.get(label) if label else None for label in labels]
