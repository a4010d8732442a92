"""Which tracks must stay on one side of a split."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from mirdask.arrays import Ints
from mirdask.dedup.by_features import components
from mirdask.text import fold

# What rippers write when they do not know.
_NO_ARTIST = {"unknown", "unknownartist", "various", "variousartists", "va"}
# Guests, and all but the first of several values.
_OTHERS = re.compile(r"(\s+|\s*[(\[])(feat\b|ft\b|featuring\b).+|;.+")
_FIRST_OF_LIST = re.compile(r"""\[(["'])(.+?)\1[,\]]""")
_ARTICLE = re.compile(r"^the\s+|,\s*the$|\s*\(the\)$")


def artist_key(name: str | None) -> str | None:
    """Equal for `The Band`, `Band, The` and `The Band feat. X`, and whatever the accents."""
    whole = unicodedata.normalize("NFKD", name or "").casefold().strip()
    if listed := _FIRST_OF_LIST.match(whole):
        whole = listed[2]
    main = _ARTICLE.sub("", _OTHERS.sub("", whole).strip()).replace("&", "and")
    # Only Latin accents go: in other scripts a mark makes another letter.
    key = re.sub(r"[\u0300-\u036f\u2010-\u201f!-/:-@\[-`{-~\s]", "", main) or fold(whole)
    return key if key and key not in _NO_ARTIST else None


def group_codes(
    keys: Sequence[Sequence[str | None]], joined: Sequence[Sequence[int]], size: int
) -> Ints:
    """Tracks that share a key in any column of `keys`, or a set of `joined`, share a code."""
    pairs = [(members[0], other) for members in joined for other in members[1:]]
    for column in keys:
        first: dict[str, int] = {}
        pairs += [(row, first.setdefault(key, row)) for row, key in enumerate(column) if key]
    return components(size, np.array(pairs, int).reshape(-1, 2))


def groups_per_class(classes: Ints, groups: Ints) -> Ints:
    """How many groups have tracks of each class."""
    pairs = np.unique(np.column_stack([classes, groups]), axis=0)
    return np.bincount(pairs[:, 0], minlength=classes.max() + 1)
