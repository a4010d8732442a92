"""The usual spellings of a published split."""

import re
from collections.abc import Callable, Collection, Iterable

from mirdask.text import fold

TRAIN, VALIDATION, TEST = "train", "validation", "test"
_PARTS = {
    **dict.fromkeys(("train", "training"), TRAIN),
    **dict.fromkeys(("validation", "valid", "val", "validate", "validating"), VALIDATION),
    **dict.fromkeys(("dev", "devel", "development"), "dev"),
    **dict.fromkeys(("test", "testing", "holdout", "heldout"), TEST),
    **dict.fromkeys(("eval", "evaluation"), "eval"),
}
_FOLD = re.compile(r"fold[-_]?\d+")
_COLUMNS = ("split", "subset", "set", "partition", "fold", "part", "usage", "stage", "dataset")


def is_split_name(name: str) -> bool:
    return _bare(name) in _PARTS or _FOLD.fullmatch(fold(name)) is not None


def split_in(name: str) -> str | None:
    """The split that a longer name mentions, as `train-00000-of-00004` and `TestData` do."""
    words = re.findall(r"[Ff]old[-_]?\d+|[A-Z]?[a-z]+|[A-Z]+", name)
    named = {word.lower() for word in words if is_split_name(word)}
    return named.pop() if len(named) == 1 else None


def parts_of(values: Iterable[str]) -> dict[str, str]:
    """TRAIN, VALIDATION or TEST for each value that means one. `dev` and `eval` fill the gaps."""
    parts = {value: _PARTS[_bare(value)] for value in values if _bare(value) in _PARTS}
    present = set(parts.values())
    meaning = {
        "dev": VALIDATION if TRAIN in present else TRAIN,
        "eval": VALIDATION if TEST in present else TEST,
    }
    return {value: meaning.get(part, part) for value, part in parts.items()}


def split_column(names: Iterable[str], values_of: Callable[[str], Collection[str]]) -> str | None:
    """The column that holds a split or folds. `set` and the like count only by their values."""
    ranked = []
    for name in names:
        if (last := _last_word(name)) in _COLUMNS:
            values = [value for value in values_of(name) if value]
            named = 2 * sum(map(is_split_name, values)) > len(values)
            if name.lower() == "split" or named or (last == "fold" and values):
                ranked.append((name.lower() != "split", _COLUMNS.index(last), name))
    return min(ranked)[2] if ranked else None


def may_hold_split(name: str) -> bool:
    return _last_word(name) in _COLUMNS


def _last_word(name: str) -> str:
    return re.split(r"[^a-z]+", name.lower().strip())[-1]


def _bare(name: str) -> str:
    return re.sub(r"[-_]?(set|data|split)$", "", fold(name))
