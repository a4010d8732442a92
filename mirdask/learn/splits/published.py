"""The protocol `column`: a split that comes with the collection, in a column of its table."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mirdask.arrays import Bools, Ints
from mirdask.corpus.splits import TEST, TRAIN, VALIDATION, split_column, split_meanings
from mirdask.errors import MirdaskError
from mirdask.job.training import TrainSettings
from mirdask.learn.data.dataset import Dataset
from mirdask.learn.splits.protocols import Split
from mirdask.messages import Notify, join_first, plural
from mirdask.text import fold

#: A column with more values than this is not taken for folds, unless the user asks for that.
_MOST_FOLDS = 20


class _Sides(NamedTuple):
    """One split as two masks over the rows."""

    train: Bools
    test: Bools


def with_published_split(
    dataset: Dataset, rows: Ints, settings: TrainSettings, notify: Notify
) -> TrainSettings:
    """Return `settings` with the table's own split, unless a protocol was chosen explicitly."""
    stated = settings.model_fields_set
    column: str | None = settings.split_column
    if "split_column" not in stated:
        column = split_column(
            dataset.metadata_columns(), lambda name: set(filter(None, dataset.text(name)))
        )
    if not column or not dataset.has(column):
        return settings
    if "protocol" in stated:
        return settings.model_copy(update={"split_column": column})
    sides, _ = _read_sides(_values(dataset, column, rows))
    if not 0 < len(sides) <= _MOST_FOLDS:
        notify(f"The column {column!r} gives no training and test part, so it is not used.")
        return settings
    notify(f"Scoring on the split in the column {column!r}; --protocol kfold makes folds instead.")
    return settings.model_copy(update={"protocol": "column", "split_column": column})


def published_splits(
    dataset: Dataset, rows: Ints, column: str, recordings: Ints, notify: Notify
) -> tuple[list[Split], Ints]:
    """Return the splits that `column` gives, and the validation rows on which a model may tune.

    A track that is the same recording as a test track is neither trained on nor tuned on.
    """
    values = _values(dataset, column, rows)
    sides, validation = _read_sides(values)
    if not sides:
        distinct = join_first(sorted(set(filter(None, values))))
        raise MirdaskError(
            f"The column {column!r} holds {distinct or 'nothing'}. "
            "It needs the values train and test, or a fold's name for each track."
        )
    unused = int((~(sides[0].train | sides[0].test | validation)).sum())
    if unused:
        notify(f"Not scored: {plural(unused, 'track')} with another value or none in {column!r}.")

    splits = []
    dropped = 0
    for train, test in sides:
        leaking = np.isin(recordings, recordings[test])
        dropped += int((train & leaking).sum())
        validation = validation & ~leaking
        splits.append(Split(np.flatnonzero(train & ~leaking), np.flatnonzero(test)))
    if dropped:
        notify(
            f"Kept {plural(dropped, 'duplicate or excerpt', 'duplicates or excerpts')} of test "
            "tracks out of the training side."
        )
    return splits, np.flatnonzero(validation)


def _values(dataset: Dataset, column: str, rows: Ints) -> list[str | None]:
    texts = dataset.text(column)
    return [texts[row] for row in rows]


def _read_sides(values: Sequence[str | None]) -> tuple[list[_Sides], Bools]:
    """Return the splits that a column's values describe, if any, and a mask of validation rows.

    - Training and test rows make one split, and any validation rows are for tuning.
    - Without test rows, the validation rows are tested.
    - Without training rows, each distinct value is a fold.
    """
    standard_names = split_meanings({value for value in values if value})
    names = np.array([standard_names.get(value or "") or fold(value or "") for value in values])
    distinct = sorted(set(names) - {""})
    no_rows = np.zeros(len(names), bool)
    if TRAIN in distinct and TEST in distinct:
        return [_Sides(names == TRAIN, names == TEST)], names == VALIDATION
    if TRAIN in distinct and VALIDATION in distinct:
        return [_Sides(names == TRAIN, names == VALIDATION)], no_rows
    if TRAIN in distinct or len(distinct) < 2:
        return [], no_rows
    folds = [_Sides((names != name) & (names != ""), names == name) for name in distinct]
    return folds, no_rows
