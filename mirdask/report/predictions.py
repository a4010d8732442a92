"""Predictions, or the moments of timelines, as lines or as a file."""

from collections.abc import Iterator, Sequence
from typing import Any

from mirdask.learn.model import Prediction
from mirdask.report.comparison import percent
from mirdask.report.formats import aligned, csv_lines, json_lines, table_file

_TITLES = {"runner_up": "runner-up", "runner_up_confidence": ""}


def _fields(predictions: Sequence[Any]) -> list[str]:
    return list((predictions[0] if predictions else Prediction)._fields)


def prediction_lines(predictions: Sequence[Any], form: str) -> Iterator[str]:
    names = _fields(predictions)
    if form != "table":
        return (csv_lines if form == "csv" else json_lines)(names, predictions)
    if not any(prediction.problem for prediction in predictions):
        names.remove("problem")
    rows = ([_shown(name, getattr(one, name)) for name in names] for one in predictions)
    return aligned([_TITLES.get(name, name) for name in names], rows)


def _shown(name: str, value: Any) -> Any:
    if "confidence" in name:
        return percent(value)
    return f"{value:.2f}" if name.endswith("_s") and value is not None else value


def prediction_file(predictions: Sequence[Any], form: str) -> bytes:
    if form == "table":
        return "".join(f"{line}\n" for line in prediction_lines(predictions, form)).encode()
    types = {
        name: "double" if name.endswith(("confidence", "_s")) else "string"
        for name in _fields(predictions)
    }
    return table_file(types, predictions, form)
