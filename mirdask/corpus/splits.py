"""Recognising the split that a data set was published with, in its usual spellings.

A *split name* is a word such as `train`, `val` or `test_set`, or a fold such as `fold3`.
"""

import re
from collections.abc import Callable, Collection, Iterable

from mirdask.text import fold

TRAIN = "train"
VALIDATION = "validation"
TEST = "test"
#: What these two mean depends on the other splits; see `split_meanings`.
_DEV = "dev"
_EVAL = "eval"
_MEANINGS = {
    **dict.fromkeys(("train", "training"), TRAIN),
    **dict.fromkeys(("validation", "valid", "val", "validate", "validating"), VALIDATION),
    **dict.fromkeys(("dev", "devel", "development"), _DEV),
    **dict.fromkeys(("test", "testing", "holdout", "heldout"), TEST),
    **dict.fromkeys(("eval", "evaluation"), _EVAL),
}
_FOLD_NAME = re.compile(r"fold[-_]?\d+")
#: The words that the name of a split column may end with, in order of preference.
_COLUMN_WORDS = ("split", "subset", "set", "partition", "fold", "part", "usage", "stage", "dataset")


def is_split_name(name: str) -> bool:
    """Tell whether the whole of `name` is a split name, such as `Train`, `testset` or `fold-3`."""
    return _split_key(name) in _MEANINGS or _FOLD_NAME.fullmatch(fold(name)) is not None


def split_in(name: str) -> str | None:
    """Return the split name within a longer name, in lower case.

    `train-00000-of-00004` gives `train`, and `TestData` gives `test`. A name that mentions no
    split, or several different ones, gives None.
    """
    words = re.findall(r"[Ff]old[-_]?\d+|[A-Z]?[a-z]+|[A-Z]+", name)
    mentioned = {word.lower() for word in words if is_split_name(word)}
    return mentioned.pop() if len(mentioned) == 1 else None


def split_meanings(values: Iterable[str]) -> dict[str, str]:
    """Map the values of a split column to TRAIN, VALIDATION or TEST. Other values are left out.

    `dev` is for training, unless there is a training set: then it is for validation. `eval` is
    for testing, unless there is a test set: then it is for validation too.
    """
    meanings = {}
    for value in values:
        key = _split_key(value)
        if key in _MEANINGS:
            meanings[value] = _MEANINGS[key]
    present = set(meanings.values())
    ambiguous = {
        _DEV: VALIDATION if TRAIN in present else TRAIN,
        _EVAL: VALIDATION if TEST in present else TEST,
    }
    return {value: ambiguous.get(meaning, meaning) for value, meaning in meanings.items()}


def split_column(names: Iterable[str], values_of: Callable[[str], Collection[str]]) -> str | None:
    """Choose the column that holds a split or folds. `values_of(name)` gives a column's values.

    A column called `split` always wins. Any other must have a name that ends in a word such as
    `set` or `partition`, and more than half of its values must be split names. If the last word is
    `fold`, any values will do, since folds are usually plain numbers.
    """
    candidates = []
    for name in names:
        if not may_hold_split(name):
            continue
        values = [value for value in values_of(name) if value]
        has_split_names = 2 * sum(map(is_split_name, values)) > len(values)
        has_folds = _last_word(name) == "fold" and bool(values)
        if name.lower() == "split" or has_split_names or has_folds:
            candidates.append(name)

    def preference(name: str) -> tuple[bool, int, str]:
        return name.lower() != "split", _COLUMN_WORDS.index(_last_word(name)), name

    return min(candidates, key=preference, default=None)


def may_hold_split(name: str) -> bool:
    """Tell whether `split_column` would consider a column with this name."""
    return _last_word(name) in _COLUMN_WORDS


def _last_word(name: str) -> str:
    return re.split(r"[^a-z]+", name.lower().strip())[-1]


def _split_key(name: str) -> str:
    """Drop case, spaces and a final `set`, `data` or `split`: `Test Set` gives `test`."""
    return re.sub(r"[-_]?(set|data|split)$", "", fold(name))
