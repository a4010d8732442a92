"""Changes to a whole table that need no audio: dropping its frames, and unifying its labels."""

from collections import Counter

import pyarrow as pa

from mirdask.corpus.labels import placeholders, unify_spellings
from mirdask.messages import Notify
from mirdask.store.attachment_kinds import Frames
from mirdask.store.backend.folder import Folder
from mirdask.store.format.arrow_columns import column
from mirdask.store.format.ledger import ledger_table, read_entries, read_ledger
from mirdask.store.format.parts import list_parts, read_part
from mirdask.store.format.schema import FEATURES
from mirdask.store.journal import Change


def drop_frames(folder: Folder) -> None:
    """Remove all frames from OUT and from its ledgers, in one journalled step."""
    frames = Frames()
    change = Change(folder)
    for name in frames.all_files(folder, ()):
        change.remove_file(name)
    for part in list_parts(folder, FEATURES):
        entries = [frames.record(entry, False) for entry in read_entries(folder, part)]
        change.put_ledger(part, ledger_table(entries))
    change.apply()


def unify_tag_labels(folder: Folder, keep_unknown: bool, notify: Notify) -> None:
    """Give each label that came from a genre tag its usual spelling, in one journalled step.

    Placeholders such as "Unknown" become null, unless `keep_unknown` is true. Labels from a
    listing are unified before a run. Tags are known only after decoding, so this comes last.
    """
    parts = list(list_parts(folder, FEATURES))
    tag_counts: Counter[str] = Counter()
    for part in parts:
        tag_counts.update(filter(None, read_ledger(folder, part)["genre_tag"].to_pylist()))
    blanked = {} if keep_unknown else placeholders(tag_counts, notify, tags=True)
    genre_counts = {tag: count for tag, count in tag_counts.items() if tag not in blanked}
    replacements = {**unify_spellings(genre_counts, notify), **blanked}

    change = Change(folder)
    for part in parts:
        _relabel(change, part, replacements)
    change.apply()


def _relabel(change: Change, part: str, replacements: dict[str, str | None]) -> None:
    """Stage a part with the labels that follow from its tracks' tags, if any label changes."""
    ledger = read_ledger(change.folder, part)
    tags = dict(zip(ledger["track_id"].to_pylist(), ledger["genre_tag"].to_pylist(), strict=True))
    old_labels = []
    new_labels = []
    for row in read_part(change.folder, part, ["track_id", "label"]).to_pylist():
        tag = tags.get(row["track_id"]) or row["label"]  # a rebuilt ledger has no tags
        old_labels.append(row["label"])
        new_labels.append(replacements.get(tag, tag))
    if new_labels != old_labels:
        rows = read_part(change.folder, part)
        position = rows.column_names.index("label")
        rows = rows.set_column(position, "label", column(new_labels, pa.string()))
        change.put(part, rows, ledger)
