"""A model's answers for rows of features: one a track, or one a window."""

from dataclasses import dataclass, replace
from typing import Any, Self

import pyarrow as pa

from mirdask.errors import MirdaskError
from mirdask.job.extraction import ExtractionSettings
from mirdask.learn.data.dataset import Dataset
from mirdask.learn.saved.saved_model import Moment, Prediction, SavedModel
from mirdask.messages import join_first
from mirdask.store.format.schema import FAILURES, FEATURES
from mirdask.store.reader import Tables
from mirdask.summary.windows import Windows

UNSURE = "unsure"


@dataclass(frozen=True)
class Labeller:
    model: SavedModel
    #: What the rows must have been extracted with.
    settings: ExtractionSettings
    timeline: bool

    @classmethod
    def of(cls, model: SavedModel, timeline: bool, other: ExtractionSettings) -> Self:
        """For a timeline, a model of whole tracks takes `other`'s windows, or the usual ones."""
        settings = model.settings
        if timeline and not settings.has_windows:
            windows = next((one for one in other.segments.values() if one.row_a_span), Windows())
            settings = replace(settings, segments={"windows": windows})
        return cls(model, settings, timeline)

    def from_tables(self, tables: Tables) -> list[Any]:
        segment = self.matching_segment(tables)

        def label(table: str, rows: pa.Table) -> list[Any]:
            if table == FAILURES:
                return [self.unusable(**row) for row in rows.to_pylist()]
            return self.of_rows(rows, segment, tables.settings)

        columns = ["track_id", "segment", "spans", *self.settings.columns()]
        parts = tables.each({FEATURES: columns, FAILURES: None}, label)
        return [prediction for part in parts.values() for prediction in part]

    def of_rows(
        self, table: pa.Table, segment: str, made_with: ExtractionSettings | None = None
    ) -> list[Any]:
        if not len(table):
            return []
        dataset = Dataset(table, made_with or self.settings)
        rows = dataset.rows(segment, self.settings.columns())
        if not self.timeline:
            return self.model.by_vote(dataset.track_ids, rows)
        each = self.model.classify([dataset.track_ids[track] for track in rows.tracks], rows.values)
        spans = (own[0] if own else [None, None] for own in dataset.spans(rows.places))
        return [self._at(one, *span) for one, span in zip(each, spans, strict=True)]

    def unusable(self, track_id: str, reason: str, message: str) -> Any:
        answer = self.model.unanswered(track_id, f"{reason}: {message}")
        return self._at(answer, None, None) if self.timeline else answer

    @staticmethod
    def _at(answer: Any, start: float | None, end: float | None) -> Any:
        if isinstance(answer, Prediction):
            return Moment(answer.track_id, start, end, *answer[1:])
        return answer._replace(span=(start, end))

    def matching_segment(self, tables: Tables) -> str:
        """The table's name for the model's segment. Other settings would give wrong labels."""
        wanted, stored = self.settings, tables.settings
        ((name, method),) = wanted.segments.items()
        name = next((own for own, one in stored.segments.items() if one == method), name)
        renamed = replace(wanted, segments={name: method})
        if differences := renamed.differences(stored.narrowed(wanted.features, [name])):
            raise MirdaskError(
                f"{tables.folder.name} does not hold what the model needs: "
                f"{join_first(differences, 4)}. "
                "Give the music itself as SOURCE."
            )
        return name


def abstaining(predictions: list[Any], least: float) -> list[Any]:
    """Without the labels that are less sure than this. The best guess becomes the runner-up."""
    return [
        one._replace(
            label=None,
            confidence=None,
            runner_up=one.label,
            runner_up_confidence=one.confidence,
            problem=f"{UNSURE}: no class reaches a confidence of {least:g}",
        )
        if one.label is not None and one.confidence < least
        else one
        for one in predictions
    ]
