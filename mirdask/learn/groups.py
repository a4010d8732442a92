"""Which tracks must stay on one side of a split."""

from collections.abc import Sequence

import numpy as np

from mirdask.arrays import Ints
from mirdask.learn.duplicates import components
from mirdask.text import fold

# What rippers write when they do not know.
_NO_ARTIST = {
    "unknown",
    "unknownartist",
    "<unknown>",
    "[unknown]",
    "various",
    "variousartists",
    "va",
}


def artist_key(name: str | None) -> str | None:
    key = fold(name or "")
    return key if key and key not in _NO_ARTIST else None


def group_codes(keys: Sequence[str | None], duplicates: Sequence[Sequence[int]]) -> Ints:
    """Tracks with one key, or of one recording, share a code. One without a key stands alone."""
    first: dict[str, int] = {}
    pairs = [(row, first.setdefault(key, row)) for row, key in enumerate(keys) if key is not None]
    pairs += [(members[0], other) for members in duplicates for other in members[1:]]
    return components(len(keys), np.array(pairs, int).reshape(-1, 2))


def groups_per_class(classes: Ints, groups: Ints) -> Ints:
    """How many groups have tracks of each class."""
    pairs = np.unique(np.column_stack([classes, groups]), axis=0)
    return np.bincount(pairs[:, 0], minlength=classes.max() + 1)
