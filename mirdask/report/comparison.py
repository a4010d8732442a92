"""An evaluation's results, paired as the terminal and the page both show them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from mirdask.learn.tasks.classification import Result
from mirdask.messages import plural

_PROTOCOLS = {"kfold": "fold", "holdout": "hold-out split", "draws": "balanced split"}
_OTHER_MEASURES = {
    "classification": {"balanced": "balanced_accuracy"},
    "tagging": {"PR-AUC": "pr_auc", "F1": "f1"},
    "regression": {"MAE": "mae", "correlation": "correlation"},
}
_TITLES = {"roc_auc": "ROC-AUC", "pr_auc": "PR-AUC", "f1": "F1", "r2": "R²", "mae": "MAE"}
_TITLES["baseline_mae"] = "MAE of the mean"


class Pair(NamedTuple):
    honest: Result
    #: The same comparison on splits that ignore the groups.
    optimistic: Result | None

    @property
    def name(self) -> str:
        return " · ".join(["+".join(self.honest.features), self.honest.segment, self.honest.model])


def paired(results: Sequence[Result]) -> list[Pair]:
    honest = [result for result in results if result.group_by == results[0].group_by]
    others = [result for result in results if result.group_by != results[0].group_by]
    return [Pair(result, others[at] if others else None) for at, result in enumerate(honest)]


def method_of(result: Result) -> str:
    """How a result was scored, as one sentence."""
    if result.protocol == "transfer":
        return f"Tested on {plural(result.tracks, 'track')} of another collection."
    splits = plural(result.splits, _PROTOCOLS.get(result.protocol, "given split"))
    tested = f"Tested on {plural(result.tracks, 'track')} in {splits}"
    if result.group_by == "none":
        return f"{tested}, with no artists kept apart."
    noun = "artist" if result.group_by == "artist" else f"{result.group_by} group"
    return f"{tested}, with {plural(result.groups, noun)} kept apart."


def caveats_of(result: Result) -> list[str]:
    """What must be read with a headline: the score to beat, and the classes that it leaves out."""
    if result.task != "classification":
        return [f"Always giving the same answer would score {result.title} {result.baseline:g}."]
    caveats = [f"Always answering the largest class would score {percent(result.baseline)}."]
    if result.unscored:
        names = ", ".join(result.unscored)
        caveats.append(f"The saved model also predicts classes that no score covers: {names}.")
    return caveats


def recalls(result: Result) -> dict[str, float | None]:
    """The share of each class's tracks that were labelled right."""
    return {
        label: row[at] / sum(row) if sum(row) else None
        for at, (label, row) in enumerate(zip(result.labels, result.confusion, strict=True))
    }


def percent(share: float | None) -> str:
    return "" if share is None else f"{share:.1%}"


def measured(result: Any, value: float | None, *, signed: bool = False) -> str:
    """A value of the result's own measure. A difference of percentages is in points."""
    if value is None:
        return ""
    if result.task != "classification":
        return f"{value:+.3f}" if signed else f"{value:.3f}"
    return f"{100 * value:+.1f}" if signed else percent(value)


def between(result: Any, ends: Sequence[float] | None, *, signed: bool = False) -> str:
    return " to ".join(measured(result, end, signed=signed) for end in ends or ())


def comparison_table(pairs: Sequence[Pair]) -> tuple[list[str], list[list[str]]]:
    first = pairs[0].honest
    others = _OTHER_MEASURES[first.task]
    header = ["features", "segment", "model", first.title, "95% interval", *others]
    header += ["optimistic"] * bool(pairs[0].optimistic)
    header += ["from the first", "its 95% interval"] * (len(pairs) > 1)
    rows = []
    for result, optimistic in pairs:
        row = ["+".join(result.features), result.segment, result.model]
        row += [measured(result, result.score), between(result, result.interval)]
        row += [measured(result, getattr(result, name)) for name in others.values()]
        row += [measured(result, optimistic.score)] if optimistic else []
        if len(pairs) > 1:
            row.append(measured(result, result.difference, signed=True))
            row.append(between(result, result.difference_interval, signed=True))
        rows.append(row)
    return header, rows


def parts_table(result: Any) -> tuple[list[str], list[list[str]]]:
    """A row for each tag or measurement."""
    records = result.records()
    header = [_TITLES.get(name, name) for name in records[0]]
    return header, [
        [one if isinstance(one, str) else f"{one:.3f}" for one in r.values()] for r in records
    ]
