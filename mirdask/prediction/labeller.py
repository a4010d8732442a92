"""A saved model's answers for rows of features: one for each track, or one for each window."""

from dataclasses import dataclass, replace
from itertools import chain
from typing import Any, Self

import pyarrow as pa

from mirdask.errors import MirdaskError
from mirdask.job.extraction import ExtractionSettings
from mirdask.learn.data.dataset import Dataset
from mirdask.learn.saved.saved_model import SavedModel
from mirdask.learn.tasks.answers import Answer, Moment
from mirdask.messages import join_first
from mirdask.store.format.schema import FAILURES, FEATURES
from mirdask.store.reader import Tables
from mirdask.summary.windows import Windows

#: How the `problem` starts of a track whose label was held back for too little confidence.
UNSURE = "unsure"


@dataclass(frozen=True)
class Labeller:
    """Applies a saved model to feature rows, from a stored table or fresh from an extraction.

    It also knows how those rows must be extracted. That differs from the model's own settings when
    a model of whole tracks is asked for a timeline.
    """

    model: SavedModel
    #: The settings that the rows must have been extracted with.
    settings: ExtractionSettings
    #: Whether each window gets an answer. Otherwise the windows of a track vote on one answer.
    timeline: bool

    @classmethod
    def for_model(cls, model: SavedModel, timeline: bool, other: ExtractionSettings) -> Self:
        """Make a labeller. `other` holds the settings of the table to label, or of the job.

        For a timeline, a model of whole tracks takes the first windows of `other`, or else the
        default windows.
        """
        settings = model.settings
        if timeline and not settings.has_windows:
            offered = [method for method in other.segments.values() if method.row_a_span]
            settings = replace(settings, segments={"windows": offered[0] if offered else Windows()})
        return cls(model, settings, timeline)

    def from_tables(self, tables: Tables) -> list[Answer | Moment]:
        """Answer for every track of an OUT, one part at a time. A failed track gets a `problem`."""
        segment = self.matching_segment(tables)

        def answer_part(table: str, rows: pa.Table) -> list[Answer | Moment]:
            if table == FAILURES:
                return [self.unusable(**row) for row in rows.to_pylist()]
            return self.of_rows(rows, segment, tables.settings)

        columns = ["track_id", "segment", "spans", *self.settings.columns()]
        answers_by_part = tables.each({FEATURES: columns, FAILURES: None}, answer_part)
        return list(chain.from_iterable(answers_by_part.values()))

    def of_rows(
        self, table: pa.Table, segment: str, made_with: ExtractionSettings | None = None
    ) -> list[Answer | Moment]:
        """Answer for the rows of `segment` in `table`, which must hold all rows of its tracks.

        `made_with` are the settings of the table, if they are not this labeller's own.
        """
        if not len(table):
            return []
        dataset = Dataset(table, made_with or self.settings)
        rows = dataset.rows(segment, self.settings.columns())
        if not self.timeline:
            return list(self.model.by_vote(dataset.track_ids, rows))
        track_ids = [dataset.track_ids[track] for track in rows.tracks]
        answers = self.model.classify(track_ids, rows.values)
        timeline: list[Answer | Moment] = []
        for answer, spans in zip(answers, dataset.spans(rows.positions), strict=True):
            start_s, end_s = spans[0] if spans else (None, None)
            timeline.append(answer.for_window(start_s, end_s))
        return timeline

    def unusable(self, track_id: str, reason: str, message: str) -> Answer | Moment:
        """Return the answer for a track whose extraction failed."""
        answer = self.model.unanswered(track_id, f"{reason}: {message}")
        return answer.for_window(None, None) if self.timeline else answer

    def matching_segment(self, tables: Tables) -> str:
        """Return the table's name for the model's segment.

        A table with other settings than the model needs is refused, since it would give wrong
        answers.
        """
        stored = tables.settings
        ((name, method),) = self.settings.segments.items()
        for stored_name, stored_method in stored.segments.items():
            if stored_method == method:
                name = stored_name
                break
        needed = replace(self.settings, segments={name: method})
        differences = needed.differences(stored.restricted_to(needed.features, [name]))
        if differences:
            raise MirdaskError(
                f"{tables.folder.name} does not hold what the model needs: "
                f"{join_first(differences, 4)}. Give the music itself as SOURCE."
            )
        return name


def without_unsure_labels(predictions: list[Any], least: float) -> list[Any]:
    """Take the label from each of a classifier's answers whose confidence is below `least`.

    The label that is held back becomes the runner-up.
    """
    answers = []
    for answer in predictions:
        if answer.label is not None and answer.confidence < least:
            answer = answer._replace(
                label=None,
                confidence=None,
                runner_up=answer.label,
                runner_up_confidence=answer.confidence,
                problem=f"{UNSURE}: no class reaches a confidence of {least:g}",
            )
        answers.append(answer)
    return answers
