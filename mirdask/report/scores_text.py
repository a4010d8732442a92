"""An evaluation as lines for a terminal."""

from collections.abc import Iterator, Sequence

from mirdask.learn.evaluation.experiment import Evaluation
from mirdask.learn.tasks.classification import Result
from mirdask.report.comparison import (
    between,
    caveats_of,
    comparison_table,
    measured,
    method_of,
    paired,
    parts_table,
    percent,
    recalls,
)
from mirdask.report.formats import aligned
from mirdask.text import printable

_WIDEST_NAMED_HEADER = 70


def evaluation_lines(evaluation: Evaluation) -> Iterator[str]:
    yield from score_lines(evaluation.results)
    first = evaluation.headline
    if evaluation.contributions:
        rows = (
            [
                one["family"],
                measured(first, one["loss"], signed=True),
                between(first, one["interval"], signed=True),
            ]
            for one in evaluation.contributions
        )
        yield from ("", *aligned(["family", "adds", "95% interval"], rows))
    if evaluation.learning_curve:
        rows = (
            [f"{one['tracks']:,}", measured(first, one["score"]), between(first, one["interval"])]
            for one in evaluation.learning_curve
        )
        yield from ("", *aligned(["training tracks", first.title, "95% interval"], rows))


def score_lines(results: Sequence[Result]) -> Iterator[str]:
    pairs = paired(results)
    yield printable(method_of(results[0]))
    yield from map(printable, caveats_of(results[0]))
    yield ""
    yield from aligned(*comparison_table(pairs))
    if pairs[0].optimistic:
        yield ""
        group = printable(results[0].group_by)
        yield f"The optimistic score is from random splits, with the same {group} on both sides."
    yield ""
    if results[0].task != "classification":
        yield from aligned(*parts_table(results[0]))
        return
    yield f"Confusion of {printable(pairs[0].name)} (a row is the true class):"
    yield from _confusion(results[0])


def _confusion(result: Result) -> Iterator[str]:
    heads = names = result.labels
    if sum(len(name) + 2 for name in names) > _WIDEST_NAMED_HEADER:
        heads = [str(number) for number in range(1, len(names) + 1)]
        names = [
            f"{head:>{len(heads[-1])}} {name}" for head, name in zip(heads, names, strict=True)
        ]
    rows = zip(names, result.confusion, recalls(result).values(), strict=True)
    return aligned(["", *heads, "right"], ([name, *row, percent(rate)] for name, row, rate in rows))
