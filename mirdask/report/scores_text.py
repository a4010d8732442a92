"""The scores of an evaluation, as lines for a terminal."""

from collections.abc import Iterator, Sequence

from mirdask.learn.evaluation.experiment import Evaluation
from mirdask.learn.tasks.classification import Result
from mirdask.learn.tasks.results import Scored
from mirdask.report.comparison import (
    caveats_of,
    comparison_table,
    format_interval,
    format_score,
    method_of,
    paired,
    percent,
    recalls,
    targets_table,
)
from mirdask.report.formats import aligned
from mirdask.text import printable

#: If the class names need more characters than this, a confusion matrix numbers its columns.
_WIDEST_NAMED_HEADER = 70


def evaluation_lines(evaluation: Evaluation) -> Iterator[str]:
    """Yield the scores, and then the contributions and the learning curve if there are any."""
    yield from score_lines(evaluation.results)
    if evaluation.contributions:
        yield ""
        yield from _contributions_table(evaluation)
    if evaluation.learning_curve:
        yield ""
        yield from _learning_curve_table(evaluation)


def score_lines(results: Sequence[Scored]) -> Iterator[str]:
    """Yield the method, the table of comparisons, and the details of the headline."""
    headline = results[0]
    pairs = paired(results)
    yield printable(method_of(headline))
    yield from map(printable, caveats_of(headline))
    yield ""
    yield from aligned(*comparison_table(pairs))
    if pairs[0].optimistic:
        yield ""
        group = printable(headline.group_by)
        yield f"The optimistic score is from random splits, with the same {group} on both sides."
    yield ""
    if isinstance(headline, Result):
        yield f"Confusion of {printable(pairs[0].name)} (a row is the true class):"
        yield from _confusion_table(headline)
    else:
        yield from aligned(*targets_table(headline))


def _contributions_table(evaluation: Evaluation) -> Iterator[str]:
    """Return a table of how much the headline's score falls without each family."""
    headline = evaluation.headline
    rows = []
    for contribution in evaluation.contributions:
        loss = format_score(headline, contribution["loss"], signed=True)
        interval = format_interval(headline, contribution["interval"], signed=True)
        rows.append([contribution["family"], loss, interval])
    return aligned(["family", "adds", "95% interval"], rows)


def _learning_curve_table(evaluation: Evaluation) -> Iterator[str]:
    """Return a table of the headline's score at each size of the training set."""
    headline = evaluation.headline
    rows = []
    for point in evaluation.learning_curve:
        score = format_score(headline, point["score"])
        rows.append([f"{point['tracks']:,}", score, format_interval(headline, point["interval"])])
    return aligned(["training tracks", headline.title, "95% interval"], rows)


def _confusion_table(result: Result) -> Iterator[str]:
    """Return the confusion matrix, with each class's recall in a last column."""
    column_names = result.labels
    row_names = result.labels
    if sum(len(label) + 2 for label in result.labels) > _WIDEST_NAMED_HEADER:
        numbered = list(enumerate(result.labels, 1))
        width = len(str(len(numbered)))
        column_names = [str(number) for number, _ in numbered]
        row_names = [f"{number:>{width}} {label}" for number, label in numbered]
    rows = []
    shares = recalls(result).values()
    for name, counts, recall in zip(row_names, result.confusion, shares, strict=True):
        rows.append([name, *counts, percent(recall)])
    return aligned(["", *column_names, "right"], rows)
