"""Predictions as lines or as a file."""

from collections.abc import Iterator, Sequence

from mirdask.learn.model import Prediction
from mirdask.report.comparison import percent
from mirdask.report.formats import aligned, csv_lines, json_lines, parquet_bytes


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
    if form == "parquet":
        types = {
            name: "double" if "confidence" in name else "string" for name in Prediction._fields
        }
        return parquet_bytes(types, predictions)
    text = "".join(f"{line}\n" for line in prediction_lines(predictions, form))
    # Excel takes a CSV file for UTF-8 only when it starts with a byte-order mark.
    return text.encode("utf-8-sig" if form == "csv" and not text.isascii() else "utf-8")
