"""What is to be learnt: finding the target columns, guessing the task, and parsing the values."""

import json
import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mirdask.arrays import Floats
from mirdask.corpus.labels import unify_spellings
from mirdask.errors import UsageError
from mirdask.learn.data.dataset import Dataset
from mirdask.messages import Notify, join_first, plural, suggest

CLASSIFICATION = "classification"
TAGGING = "tagging"
REGRESSION = "regression"

#: For each target column, the text of each track, or None where the track has none.
TargetTexts = Mapping[str, Sequence[str | None]]

_FLAGS = {"0": 0, "1": 1, "0.0": 0, "1.0": 1, "false": 0, "true": 1, "no": 0, "yes": 1}
_MISSING_NUMBERS = ("na", "n/a", "nan", "null", "none", "?", "-")
#: A comma before exactly three digits may separate thousands, unless only a zero precedes it.
_DECIMAL_COMMA = re.compile(r"^(-?\d+),(\d{1,2}|\d{4,})$|^(-?0),(\d+)$")
#: A column with no more distinct whole numbers than this is taken to hold classes.
_MOST_NUMBERED_CLASSES = 20
_CLASS_COLUMN_NAME = re.compile(r"label|class|genre|category|(^|_)id$", re.IGNORECASE)


@dataclass(frozen=True)
class Target:
    """The target columns of a dataset, as a learning task has read them."""

    columns: list[str]
    #: The tags or the measurements. Classes are not known until `[labels]` has been applied.
    names: list[str]
    #: For classification, each track's label or None. For the other tasks, (tracks, names) numbers
    #: with NaN where a value is unknown.
    values: NDArray[Any]


def target_texts(dataset: Dataset, patterns: Sequence[str] | None) -> TargetTexts:
    """Read the columns that `patterns` name, or else the label. A named column needs a value."""
    if not patterns:
        return {"label": dataset.text("label")}
    texts = {column: dataset.text(column) for column in _matching_columns(dataset, patterns)}
    empty = [column for column, values in texts.items() if not any(values)]
    if empty:
        raise UsageError(f"No track has a value for {join_first(empty)}. Choose another --target.")
    return texts


def _matching_columns(dataset: Dataset, patterns: Sequence[str]) -> list[str]:
    """Find each pattern as a column's name, as a manifest column, or else as a shell pattern."""
    metadata = dataset.metadata_columns()
    columns = []
    for pattern in patterns:
        if dataset.has(pattern):
            matches = [pattern]
        elif dataset.has(f"manifest_{pattern}"):
            matches = [f"manifest_{pattern}"]
        else:
            matches = [name for name in metadata if fnmatchcase(name.lower(), pattern.lower())]
        if not matches:
            raise UsageError(f"The table has no column {pattern!r}. {suggest(pattern, metadata)}")
        columns += matches
    return list(dict.fromkeys(columns))


def infer_task(texts: TargetTexts) -> tuple[str, str]:
    """Guess the learning task from the values. Return its name, and the reason as a clause."""
    first_column = next(iter(texts))
    has_several_columns = len(texts) > 1
    distinct = _distinct_texts(texts)
    if has_several_columns and _are_flags(distinct):
        return TAGGING, f"the {len(texts)} columns hold only 0 and 1"

    words = [text for text in distinct if _parse_number(text) is None]
    if words and has_several_columns:
        raise UsageError(
            f"The columns hold text such as {min(words)!r}. Name one, or use --task tagging to "
            "take each value for a tag."
        )
    if words:
        if len(distinct) - len(words) > max(_MOST_NUMBERED_CLASSES, 0.9 * len(distinct)):
            # Reading the column as numbers then fails, with a message that names the words.
            return REGRESSION, "nearly all its values are numbers"
        if any(len(items) > 1 for items in _split_lists(texts[first_column]).values()):
            return TAGGING, "a track can have several values"
        return CLASSIFICATION, "each track has one name"

    parsed = map(_parse_number, distinct)
    numbers = [number for number in parsed if number is not None and not math.isnan(number)]
    if not has_several_columns and _look_like_classes(first_column, numbers):
        return CLASSIFICATION, f"its {len(numbers)} whole numbers look like classes"
    return REGRESSION, "the values are measurements"


def _look_like_classes(column: str, numbers: Sequence[float]) -> bool:
    """Return whether a column's distinct numbers are codes of classes. A few years are not."""
    if not all(number.is_integer() for number in numbers):
        return False
    if _CLASS_COLUMN_NAME.search(column):
        return True
    are_years = all(1000 <= number <= 2100 for number in numbers)
    return len(numbers) <= _MOST_NUMBERED_CLASSES and not are_years


def _distinct_texts(texts: TargetTexts) -> set[str]:
    """Return the texts that occur in any of the columns."""
    distinct: set[str] = set()
    for values in texts.values():
        distinct.update(filter(None, values))
    return distinct


def _are_flags(distinct: set[str]) -> bool:
    return all(text.lower() in _FLAGS for text in distinct)


def parse_numbers(texts: TargetTexts) -> Floats:
    """Return the columns as (tracks, columns) numbers, with NaN where a value is missing."""
    columns = []
    for column, values in texts.items():
        words = sorted({repr(text) for text in values if _parse_number(text) is None})
        if words:
            raise UsageError(
                f"{column} holds {join_first(words, 3)}, and regression needs numbers. Mend or "
                "empty those values, or choose another --task."
            )
        columns.append([_parse_number(text) for text in values])
    return np.array(columns, float).T


def _parse_number(text: str | None) -> float | None:
    """Return the number in `text`: NaN if the value is missing, and None if it is no number."""
    if text is None or text.lower() in _MISSING_NUMBERS:
        return math.nan
    try:
        number = float(_DECIMAL_COMMA.sub(r"\1\3.\2\4", text))
    except ValueError:
        return None
    return number if math.isfinite(number) else None


def parse_tags(texts: TargetTexts, notify: Notify) -> tuple[list[str], Floats]:
    """Return the names of the tags, and (tracks, tags) with 1 where a track has a tag.

    If the columns hold only flags, such as 0 and 1, each column is a tag and a missing flag is
    NaN. Otherwise each value is a list of tags, and a missing value means that there is no tag.
    """
    if not _are_flags(_distinct_texts(texts)):
        return _parse_tag_lists(texts, notify)
    flags = []
    for values in texts.values():
        flags.append([_FLAGS[text.lower()] if text else np.nan for text in values])
    return list(texts), np.array(flags, float).T


def _parse_tag_lists(texts: TargetTexts, notify: Notify) -> tuple[list[str], Floats]:
    """Collect each track's tags from all the columns, and unify the spellings of the tags."""
    items_of_text: dict[str, list[str]] = {}
    for values in texts.values():
        items_of_text |= _split_lists(values)
    tags_by_track = []
    counts: Counter[str] = Counter()
    for track_texts in zip(*texts.values(), strict=True):
        tags: list[str] = []
        for text in filter(None, track_texts):
            tags += items_of_text[text]
        tags_by_track.append(tags)
        counts.update(tags)

    usual_spelling = unify_spellings(counts, notify)
    names = sorted({usual_spelling.get(tag, tag) for tag in counts})
    index_of = {name: index for index, name in enumerate(names)}
    has_tag = np.zeros((len(tags_by_track), len(names)), np.float32)
    for track, tags in enumerate(tags_by_track):
        has_tag[track, [index_of[usual_spelling.get(tag, tag)] for tag in tags]] = 1
    untagged = tags_by_track.count([])
    if untagged:
        notify(f"Nothing is listed for {plural(untagged, 'track')}, which counts as having no tag.")
    return names, has_tag


def _split_lists(values: Sequence[str | None]) -> dict[str, list[str]]:
    """Return the items in each distinct text of one column.

    Commas separate items only if the column uses no other notation, and most of the pieces
    between the commas recur. The pieces of a title do not.
    """
    items_of_text = {text: _split_list(text) for text in set(values) if text}
    if any(items != [text] for text, items in items_of_text.items()):
        return items_of_text
    pieces_of_text = {text: _stripped(text.split(",")) for text in items_of_text}
    uses: Counter[str] = Counter()
    for pieces in pieces_of_text.values():
        uses.update(pieces)
    recurring = sum(count for count in uses.values() if count > 1)
    return pieces_of_text if 2 * recurring > uses.total() else items_of_text


def _split_list(text: str) -> list[str]:
    """Split a list in JSON's or Python's notation, or a list separated by `;` or `|`."""
    if not (text.startswith("[") and text.endswith("]")):
        return _stripped(re.split("[;|]", text))
    with suppress(ValueError, RecursionError):
        return [str(item) for item in json.loads(text)]
    return _stripped(text[1:-1].split(","), " '\"")


def _stripped(pieces: Sequence[str], characters: str | None = None) -> list[str]:
    """Strip each piece, and drop the pieces that are then empty."""
    stripped = (piece.strip(characters) for piece in pieces)
    return [piece for piece in stripped if piece]
