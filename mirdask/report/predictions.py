"""The output of `mirdask predict`, as lines for a terminal or as a file.

A prediction is a named tuple for one track, or for one window of a timeline. Its last column is
`problem`, which says why a track has no answer.
"""

from collections.abc import Iterator, Sequence
from typing import Any

from mirdask.learn.tasks.answers import Estimate, Prediction
from mirdask.notebook import Records
from mirdask.report.comparison import percent
from mirdask.report.formats import aligned, csv_lines, json_lines, table_file

# The columns that hold text, for classes and for tags or measurements. All others hold numbers.
_PREDICTION_TEXT_COLUMNS = ("track_id", "label", "runner_up", "problem")
_ESTIMATE_TEXT_COLUMNS = ("track_id", "problem", "tags")
_TERMINAL_TITLES = {"runner_up": "runner-up", "runner_up_confidence": ""}


def prediction_lines(predictions: Sequence[Any], form: str) -> Iterator[str]:
    """Return the predictions as lines in the format "table", "csv" or "json"."""
    columns, rows = _columns_and_rows(predictions)
    if form == "csv":
        return csv_lines(columns, rows)
    if form != "table":
        return json_lines(columns, rows)
    if not any(prediction.problem for prediction in predictions):
        columns = columns[:-1]  # the column `problem` would be empty
    cells = []
    for row in rows:
        cells.append([_cell(name, value) for name, value in zip(columns, row, strict=False)])
    return aligned([_TERMINAL_TITLES.get(name, name) for name in columns], cells)


def prediction_file(predictions: Sequence[Any], form: str) -> bytes:
    """Return the predictions as a file in the format "table", "csv", "json" or "parquet"."""
    if form == "table":
        return "".join(f"{line}\n" for line in prediction_lines(predictions, form)).encode()
    columns, rows = _columns_and_rows(predictions)
    are_estimates = bool(predictions) and isinstance(predictions[0], Estimate)
    text_columns = _ESTIMATE_TEXT_COLUMNS if are_estimates else _PREDICTION_TEXT_COLUMNS
    types = {name: "string" if name in text_columns else "double" for name in columns}
    if form != "json":
        rows = [list(map(_join_tags, row)) for row in rows]
    return table_file(types, rows, form)


def _columns_and_rows(predictions: Sequence[Any]) -> tuple[list[str], list[list[Any]]]:
    """Flatten the predictions into a table. With none, the columns are those for classes."""
    records = Records(predictions).records()
    columns = list(records[0]) if records else list(Prediction._fields)
    return columns, [list(record.values()) for record in records]


def _cell(column: str, value: Any) -> Any:
    """Format one value for the table in a terminal."""
    if column in ("confidence", "runner_up_confidence"):
        return percent(value)
    if isinstance(value, float):
        is_time = column in ("start_s", "end_s")
        return f"{value:.2f}" if is_time or abs(value) >= 1 else f"{value:.3f}"
    return _join_tags(value)


def _join_tags(value: Any) -> Any:
    """Return a list of tags as one text, and any other value unchanged."""
    return "; ".join(value) if isinstance(value, list) else value
