"""Finding the tracks that are one recording, which no split may separate."""

import numpy as np

from mirdask.arrays import Ints
from mirdask.dedup.by_features import component_labels, duplicate_rows
from mirdask.learn.data.dataset import Dataset
from mirdask.learn.splits.groups import group_codes
from mirdask.messages import Notify, join_first, plural


def duplicate_sets(dataset: Dataset, rows: Ints, classes: Ints, notify: Notify) -> list[list[int]]:
    """Return the sets of tracks that are one recording, and tell the user about them."""
    duplicates = _find_sets(dataset, rows, classes, notify)
    if duplicates:
        example = " = ".join(dataset.track_ids[rows[member]] for member in duplicates[0][:3])
        notify(
            f"Found {plural(len(duplicates), 'set')} of duplicate recordings, such as {example}. "
            "Each set stays on one side of every split."
        )
    conflicting = sum(len(set(classes[members])) > 1 for members in duplicates)
    if conflicting:
        notify(
            f"The copies have different labels in {plural(conflicting, 'set')}. "
            "The report lists them."
        )
    return duplicates


def recording_codes(dataset: Dataset, rows: Ints, duplicates: list[list[int]]) -> Ints:
    """Return a code for each track, which duplicates share, and so do the excerpts of a file."""
    keys = []
    if dataset.has("path"):
        paths = dataset.text("path")
        keys.append([paths[row] for row in rows])
    return group_codes(keys, duplicates, len(rows))


def _find_sets(dataset: Dataset, rows: Ints, classes: Ints, notify: Notify) -> list[list[int]]:
    """Find the duplicates by their fingerprints if the table has any, and else by features."""
    identifying = dataset.identifying_families()
    matches = dataset.fingerprint_matches()
    if not identifying and matches is None:
        notify(
            f"{join_first(dataset.families)} cannot tell a re-encoded copy from a similar piece, "
            "so only exact copies are kept together. Extract mfcc too, to find the others."
        )
    columns = dataset.columns(identifying or dataset.families)
    features = dataset.matrix(dataset.main_segment, columns)[rows]
    if matches is None:
        return duplicate_rows(features, classes, exact=not identifying)

    # Features still find exact copies, and the copies of a track too short for a fingerprint.
    by_features = duplicate_rows(features, classes, exact=True)
    is_matchable = matches.is_matchable[rows]
    if identifying and not is_matchable.all():
        near_copies = duplicate_rows(features, classes)
        by_features += [members for members in near_copies if not is_matchable[members].all()]
    links = []
    for members in by_features:
        links += [(members[0], member) for member in members]
    feature_pairs = rows[np.array(links, int).reshape(-1, 2)]

    # All tracks take part, since a track that is left out may be what links two of its excerpts.
    codes = component_labels(len(dataset), np.concatenate([matches.pairs, feature_pairs]))[rows]
    members_by_code: dict[int, list[int]] = {}
    for row, code in enumerate(codes.tolist()):
        members_by_code.setdefault(code, []).append(row)
    return [members for members in members_by_code.values() if len(members) > 1]
