"""An evaluation as lines for a terminal."""

from collections.abc import Iterator, Sequence

from mirdask.learn.scores import Result
from mirdask.report.comparison import caveats_of, method_of, paired, percent, recalls
from mirdask.report.formats import aligned
from mirdask.text import printable

_WIDEST_NAMED_HEADER = 70


def score_lines(results: Sequence[Result]) -> Iterator[str]:
    pairs = paired(results)
    header = ["features", "segment", "model", "accuracy", "95% interval", "balanced"]
    rows = [
        [
            "+".join(result.features),
            result.segment,
            result.model,
            percent(result.accuracy),
            " to ".join(map(percent, result.interval)),
            percent(result.balanced_accuracy),
            *([percent(optimistic.accuracy)] if optimistic else []),
        ]
        for result, optimistic in pairs
    ]
    yield printable(method_of(results[0]))
    yield from map(printable, caveats_of(results[0]))
    yield ""
    yield from aligned([*header, "optimistic"] if pairs[0].optimistic else header, rows)
    if pairs[0].optimistic:
        yield ""
        group = printable(results[0].group_by)
        yield f"The optimistic score is from random splits, with the same {group} on both sides."
    yield ""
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
