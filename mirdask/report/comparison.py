"""An evaluation's results, paired as the terminal and the page both show them."""

from collections.abc import Sequence
from typing import NamedTuple

from mirdask.learn.scores import Result
from mirdask.text import count

_PROTOCOLS = {"kfold": "fold", "holdout": "hold-out split", "draws": "balanced split"}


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
    splits = count(result.splits, _PROTOCOLS.get(result.protocol, "given split"))
    tested = f"Tested on {count(result.tracks, 'track')} in {splits}"
    if result.group_by == "none":
        return f"{tested}, with no artists kept apart."
    noun = "artist" if result.group_by == "artist" else f"{result.group_by} group"
    return f"{tested}, with {count(result.groups, noun)} kept apart."


def caveats_of(result: Result) -> list[str]:
    """What must be read with a headline: the score to beat, and the classes that it leaves out."""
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
