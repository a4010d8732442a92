"""What is to be learnt: which columns, which task, and their values for each track."""

import json
import math
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from fnmatch import fnmatchcase

import numpy as np

from mirdask.arrays import Floats
from mirdask.corpus.labels import unify_spellings
from mirdask.errors import UsageError
from mirdask.learn.data.dataset import Dataset
from mirdask.messages import Notify, join_first, plural, suggest

CLASSIFICATION, TAGGING, REGRESSION = "classification", "tagging", "regression"
_TRUTHS = {"0": 0, "1": 1, "0.0": 0, "1.0": 1, "false": 0, "true": 1, "no": 0, "yes": 1}
_NO_NUMBER = ("na", "n/a", "nan", "null", "none", "?", "-")
_MOST_CLASS_NUMBERS = 20
_OF_CLASSES = re.compile(r"label|class|genre|category|(^|_)id$", re.IGNORECASE)


@dataclass(frozen=True)
class Target:
    task: str
    columns: list[str]
    #: For tagging and regression: the tags or columns, and (tracks, names) with NaN for unknown.
    names: list[str]
    values: Floats | None = None


def read_target(
    dataset: Dataset, wanted: Sequence[str] | None, task: str | None, notify: Notify
) -> Target:
    columns = _matching(dataset, wanted) if wanted else ["label"]
    texts = [dataset.text(column) for column in columns]
    if wanted and (empty := [c for c, own in zip(columns, texts, strict=True) if not any(own)]):
        raise UsageError(f"No track has a value for {join_first(empty)}. Choose another --target.")
    if task is None and wanted:
        task, why = _infer(columns, texts)
        notify(f"The task is {task}, since {why}; --task chooses another.")
    if task == REGRESSION:
        return Target(task, columns, columns, _numbers(columns, texts))
    if task == TAGGING:
        return Target(task, columns, *_tags(columns, texts, notify))
    if len(columns) > 1:
        raise UsageError("Classification takes one column. Name one, or use --task tagging.")
    return Target(CLASSIFICATION, columns, [])


def _matching(dataset: Dataset, wanted: Sequence[str]) -> list[str]:
    known, found = dataset.described_by(), []
    for name in wanted:
        exact = [one for one in (name, f"manifest_{name}") if dataset.has(one)][:1]
        alike = [one for one in known if fnmatchcase(one.lower(), name.lower())]
        if not (matches := exact or alike):
            raise UsageError(f"The table has no column {name!r}. {suggest(name, known)}")
        found += matches
    return list(dict.fromkeys(found))


def _number(text: str | None) -> float | None:
    """NaN for a value that is absent, and None for one that is no number."""
    if text is None or text.lower() in _NO_NUMBER:
        return math.nan
    with suppress(ValueError):
        number = float(re.sub(r"^(-?\d+),(\d{1,2}|\d{4,})$|^(-?0),(\d+)$", r"\1\3.\2\4", text))
        return number if math.isfinite(number) else None
    return None


def _infer(columns: list[str], texts: list[list[str | None]]) -> tuple[str, str]:
    distinct = {text for own in texts for text in own if text}
    numbers = [_number(text) for text in distinct]
    if len(columns) > 1 and all(text.lower() in _TRUTHS for text in distinct):
        return TAGGING, f"the {len(columns)} columns hold only 0 and 1"
    if None in numbers:
        if len(columns) > 1:
            odd = min(text for text in distinct if _number(text) is None)
            raise UsageError(
                f"The columns hold text such as {odd!r}. Name one, or use --task tagging to take "
                "each value for a tag."
            )
        if sum(one is not None for one in numbers) > max(_MOST_CLASS_NUMBERS, 0.9 * len(numbers)):
            return REGRESSION, "nearly all its values are numbers"  # which then names the others
        if any(len(own) > 1 for own in _lists(texts[0]).values()):
            return TAGGING, "a track can have several values"
        return CLASSIFICATION, "each track has one name"
    values = [one for one in numbers if one is not None and not math.isnan(one)]
    are_years = all(1000 <= one <= 2100 for one in values)
    are_few = len(values) <= _MOST_CLASS_NUMBERS and not are_years
    are_whole = len(columns) == 1 and all(one.is_integer() for one in values)
    if are_whole and (are_few or _OF_CLASSES.search(columns[0])):
        return CLASSIFICATION, f"its {len(values)} whole numbers look like classes"
    return REGRESSION, "the values are measurements"


def _numbers(columns: list[str], texts: list[list[str | None]]) -> Floats:
    for column, own in zip(columns, texts, strict=True):
        if odd := sorted({repr(text) for text in own if _number(text) is None}):
            raise UsageError(
                f"{column} holds {join_first(odd, 3)}, and regression needs numbers. Mend or "
                "empty those "
                "values, or choose another --task."
            )
    return np.array([[_number(text) for text in own] for own in texts], float).T


def _lists(texts: Sequence[str | None]) -> dict[str, list[str]]:
    """The values in each text. A comma parts them only if the parts recur, unlike a title's."""
    lists = {text: _items(text) for text in set(texts) if text}
    parted = {text: [one.strip() for one in text.split(",") if one.strip()] for text in lists}
    uses = Counter(item for items in parted.values() for item in items)
    recurring = sum(number for number in uses.values() if number > 1)
    is_plain = all(items == [text] for text, items in lists.items())
    return parted if is_plain and 2 * recurring > uses.total() else lists


def _items(text: str) -> list[str]:
    if text[0] == "[" and text[-1] == "]":
        with suppress(ValueError, RecursionError):
            return [str(item) for item in json.loads(text)]
        return [item for one in text[1:-1].split(",") if (item := one.strip(" '\""))]
    return [item for one in re.split("[;|]", text) if (item := one.strip())]


def _tags(
    columns: list[str], texts: list[list[str | None]], notify: Notify
) -> tuple[list[str], Floats]:
    if all(text.lower() in _TRUTHS for own in texts for text in own if text):
        flags = [[_TRUTHS[text.lower()] if text else np.nan for text in own] for own in texts]
        return columns, np.array(flags, float).T
    lists = {text: items for own in texts for text, items in _lists(own).items()}
    tracks = [
        [tag for text in row if text for tag in lists[text]] for row in zip(*texts, strict=True)
    ]
    usual = unify_spellings(Counter(tag for tags in tracks for tag in tags), notify)
    names = sorted({usual.get(tag, tag) for tags in tracks for tag in tags})
    place, values = (
        {name: at for at, name in enumerate(names)},
        np.zeros((len(tracks), len(names)), np.float32),
    )
    for row, tags in enumerate(tracks):
        values[row, [place[usual.get(tag, tag)] for tag in tags]] = 1
    if untagged := sum(not tags for tags in tracks):
        notify(f"Nothing is listed for {plural(untagged, 'track')}, which counts as having no tag.")
    return names, values
