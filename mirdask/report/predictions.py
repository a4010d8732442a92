"""Predictions as lines or as a file."""

from collections.abc import Iterator, Sequence

from mirdask.learn.model import Prediction
from mirdask.report.comparison import percent
from mirdask.report.formats import aligned, csv_lines, json_lines, table_file


def prediction_lines(predictions: Sequence[Prediction], form: str) -> Iterator[str]:
    if form != "table":
        return (csv_lines if form == "csv" else json_lines)(Prediction._fields, predictions)
    header = ["track_id", "label", "confidence", "runner-up", "", "problem"]
    width = len(header) - all(prediction.label for prediction in predictions)
    rows = (
        [track_id, label, percent(confidence), second, percent(share), problem][:width]
        for track_id, label, confidence, second, share, problem in predictions
    )
    return aligned(header[:width], rows)


def prediction_file(predictions: Sequence[Prediction], form: str) -> bytes:
    if form == "table":
        return "".join(f"{line}\n" for line in prediction_lines(predictions, form)).encode()
    types = {name: "double" if "confidence" in name else "string" for name in Prediction._fields}
    return table_file(types, predictions, form)
