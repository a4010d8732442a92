"""The wording and the tables of an evaluation's scores, which the terminal and the report share."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from mirdask.learn.tasks.classification import Result
from mirdask.learn.tasks.results import Scored
from mirdask.messages import plural

#: What one split is called under each protocol.
_SPLIT_NOUNS = {"kfold": "fold", "holdout": "hold-out split", "draws": "balanced split"}
#: For each learning task, the measures shown beside the main one: a column's title, and the field
#: of the result that fills it.
_OTHER_MEASURES = {
    "classification": {"balanced": "balanced_accuracy"},
    "tagging": {"PR-AUC": "pr_auc", "F1": "f1"},
    "regression": {"MAE": "mae", "correlation": "correlation"},
}
_COLUMN_TITLES = {
    "roc_auc": "ROC-AUC",
    "pr_auc": "PR-AUC",
    "f1": "F1",
    "r2": "R²",
    "mae": "MAE",
    "baseline_mae": "MAE of the mean",
}


class Pair(NamedTuple):
    """The two results of one comparison, which is one choice of features, segment and model."""

    #: The result on splits that keep each group, such as an artist, on one side.
    honest: Scored
    #: The result on splits that ignore the groups, if the evaluation has such splits.
    optimistic: Scored | None

    @property
    def name(self) -> str:
        """Return a name such as "mfcc+osc · full · lda"."""
        return " · ".join(["+".join(self.honest.features), self.honest.segment, self.honest.model])


def paired(results: Sequence[Scored]) -> list[Pair]:
    """Pair each result that is grouped as the headline is with its optimistic counterpart."""
    group_by = results[0].group_by
    honest = [result for result in results if result.group_by == group_by]
    optimistic = [result for result in results if result.group_by != group_by]
    if not optimistic:
        return [Pair(result, None) for result in honest]
    return [Pair(*both) for both in zip(honest, optimistic, strict=True)]


def method_of(result: Scored) -> str:
    """Return one sentence that says how a result was scored."""
    if result.protocol == "transfer":
        return f"Tested on {plural(result.tracks, 'track')} of another collection."
    splits = plural(result.splits, _SPLIT_NOUNS.get(result.protocol, "given split"))
    tested = f"Tested on {plural(result.tracks, 'track')} in {splits}"
    if result.group_by == "none":
        return f"{tested}, with no artists kept apart."
    noun = "artist" if result.group_by == "artist" else f"{result.group_by} group"
    return f"{tested}, with {plural(result.groups, noun)} kept apart."


def caveats_of(result: Scored) -> list[str]:
    """Return the sentences to read with a headline: its baseline, and any unscored classes."""
    if not isinstance(result, Result):
        return [f"Always giving the same answer would score {result.title} {result.baseline:g}."]
    caveats = [f"Always answering the largest class would score {percent(result.baseline)}."]
    if result.unscored:
        names = ", ".join(result.unscored)
        caveats.append(f"The saved model also predicts classes that no score covers: {names}.")
    return caveats


def recalls(result: Result) -> dict[str, float | None]:
    """Return the share of each class's tests that were right, or None for an untested class."""
    shares: dict[str, float | None] = {}
    for code, (label, row) in enumerate(zip(result.labels, result.confusion, strict=True)):
        tests = sum(row)
        shares[label] = row[code] / tests if tests else None
    return shares


def percent(share: float | None) -> str:
    """Format a share between 0 and 1 as a percentage. None gives an empty text."""
    return "" if share is None else f"{share:.1%}"


def format_score(result: Any, value: float | None, *, signed: bool = False) -> str:
    """Format a value as suits the result's learning task. None gives an empty text.

    An accuracy becomes a percentage. `signed` is for a difference, which always shows its sign,
    and a difference of accuracies is given in percentage points.
    """
    if value is None:
        return ""
    if result.task != "classification":
        return f"{value:+.3f}" if signed else f"{value:.3f}"
    return f"{100 * value:+.1f}" if signed else percent(value)


def format_interval(result: Any, ends: Sequence[float] | None, *, signed: bool = False) -> str:
    """Format an interval as a text such as "70.1% to 78.3%". None gives an empty text."""
    return " to ".join(format_score(result, end, signed=signed) for end in ends or ())


def comparison_table(pairs: Sequence[Pair]) -> tuple[list[str], list[list[str]]]:
    """Return the header and the rows of the table that has one row for each comparison."""
    headline = pairs[0]
    other_measures = _OTHER_MEASURES[headline.honest.task]
    has_differences = len(pairs) > 1
    header = ["features", "segment", "model", headline.honest.title, "95% interval"]
    header += other_measures.keys()
    if headline.optimistic:
        header.append("optimistic")
    if has_differences:
        header += ["from the first", "its 95% interval"]
    rows = []
    for result, optimistic in pairs:
        row = ["+".join(result.features), result.segment, result.model]
        row += [format_score(result, result.score), format_interval(result, result.interval)]
        row += [format_score(result, getattr(result, name)) for name in other_measures.values()]
        if optimistic:
            row.append(format_score(result, optimistic.score))
        if has_differences:
            row.append(format_score(result, result.difference, signed=True))
            row.append(format_interval(result, result.difference_interval, signed=True))
        rows.append(row)
    return header, rows


def targets_table(result: Any) -> tuple[list[str], list[list[str]]]:
    """Return the header and the rows of the table that has one row for each tag or measurement."""
    records = result.records()
    header = [_COLUMN_TITLES.get(name, name) for name in records[0]]
    rows = []
    for record in records:
        rows.append([cell if isinstance(cell, str) else f"{cell:.3f}" for cell in record.values()])
    return header, rows
