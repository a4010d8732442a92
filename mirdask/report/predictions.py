"""Predictions, or the moments of timelines, as lines or as a file."""

from collections.abc import Iterator, Sequence
from typing import Any

from mirdask.learn.saved.saved_model import Estimate, Prediction
from mirdask.notebook import Records
from mirdask.report.comparison import percent
from mirdask.report.formats import aligned, csv_lines, json_lines, table_file

_TEXTS = ("track_id", "label", "runner_up", "problem")
_TITLES = {"runner_up": "runner-up", "runner_up_confidence": ""}


def _table(predictions: Sequence[Any]) -> tuple[list[str], list[list[Any]]]:
    rows = Records(predictions).records()
    return list(rows[0] if rows else Prediction._fields), [list(row.values()) for row in rows]


def prediction_lines(predictions: Sequence[Any], form: str) -> Iterator[str]:
    names, rows = _table(predictions)
    if form != "table":
        return (csv_lines if form == "csv" else json_lines)(names, rows)
    names = names[: len(names) - (not any(one.problem for one in predictions))]
    shown = ([_shown(name, value) for name, value in zip(names, row, strict=False)] for row in rows)
    return aligned([_TITLES.get(name, name) for name in names], shown)


def _shown(name: str, value: Any) -> Any:
    if name in ("confidence", "runner_up_confidence"):
        return percent(value)
    if isinstance(value, float):
        return f"{value:.2f}" if abs(value) >= 1 or name in ("start_s", "end_s") else f"{value:.3f}"
    return "; ".join(value) if isinstance(value, list) else value


def prediction_file(predictions: Sequence[Any], form: str) -> bytes:
    if form == "table":
        return "".join(f"{line}\n" for line in prediction_lines(predictions, form)).encode()
    names, rows = _table(predictions)
    texts = (
        ("track_id", "problem", "tags")
        if any(isinstance(one, Estimate) for one in predictions[:1])
        else _TEXTS
    )
    if form != "json":
        rows = [["; ".join(one) if isinstance(one, list) else one for one in row] for row in rows]
    return table_file({name: "string" if name in texts else "double" for name in names}, rows, form)
