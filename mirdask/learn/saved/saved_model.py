"""A trained classifier, with the extraction settings that its features need, and its file."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple, Self

import numpy as np

from mirdask.arrays import Floats, Ints
from mirdask.errors import MirdaskError, UsageError
from mirdask.job.extraction import ExtractionSettings
from mirdask.learn.data.columns import declared_columns, with_stand_ins
from mirdask.learn.data.windows import Rows, vote
from mirdask.learn.models.confidence import probabilities
from mirdask.learn.models.frozen import Scorer, Term
from mirdask.learn.saved.footprint import TrainingFootprint
from mirdask.learn.tasks.tagging import chances
from mirdask.messages import describe_error, join_first
from mirdask.notebook import Tabular
from mirdask.version import VERSION

#: Format 2 is for tagging and regression, which an earlier release would take for classes.
MODEL_FORMAT_VERSION = 2


class Prediction(NamedTuple):
    """`label` is None when the track could not be classified, and `problem` then says why."""

    track_id: str
    label: str | None = None
    confidence: float | None = None
    runner_up: str | None = None
    runner_up_confidence: float | None = None
    problem: str | None = None


class Moment(NamedTuple):
    """One window of a timeline. A track that could not be used has one, without times."""

    track_id: str
    start_s: float | None = None
    end_s: float | None = None
    label: str | None = None
    confidence: float | None = None
    runner_up: str | None = None
    runner_up_confidence: float | None = None
    problem: str | None = None


class Estimate(NamedTuple):
    """A track's measurements, or each tag's probability and the tags that were chosen."""

    track_id: str
    values: dict[str, float | None]
    tags: list[str] | None = None
    problem: str | None = None
    #: Of a window in a timeline.
    span: tuple[float | None, float | None] | None = None

    def as_row(self) -> dict[str, Any]:
        row: dict[str, Any] = {"track_id": self.track_id}
        row |= dict(zip(("start_s", "end_s"), self.span or (), strict=False))
        row |= {} if self.tags is None else {"tags": self.tags}
        own = {f"{k}_" if k in (*row, "problem") else k: v for k, v in self.values.items()}
        return row | own | {"problem": self.problem}


@dataclass(frozen=True)
class SavedModel(Tabular):
    """A saved model of any task. `labels` are its classes, its tags or its measurements."""

    labels: list[str]
    #: Holds just the families and the one segment that the model reads.
    settings: ExtractionSettings
    scorer: Scorer = field(repr=False)
    sharpness: float
    #: The cross-validated result of this configuration, as in scores.json.
    result: dict[str, Any]
    task: str = "classification"
    target: Sequence[str] = ("label",)
    thresholds: Floats | None = None
    seen: TrainingFootprint | None = field(default=None, repr=False)

    def records(self) -> Sequence[Mapping[str, Any]]:
        facts = {
            "task": self.task,
            "target": ", ".join(self.target),
            "labels": join_first(self.labels, 30),
        }
        facts |= {"features": "+".join(self.settings.features)}
        return [
            facts | {k: v for k, v in self.result.items() if not isinstance(v, list | tuple | dict)}
        ]

    def probabilities(self, features: Floats) -> Floats:
        """(tracks, labels), from finite features ordered as `settings.columns()`.

        They are calibrated probabilities or, for regression, the measurements themselves.
        """
        values, width = np.atleast_2d(np.asarray(features)), len(self.scorer.logged)
        if values.shape[1:] != (width,) or values.dtype.kind not in "fiu":
            raise UsageError(f"The model needs the {width} numbers of settings.columns() a track.")
        values = with_stand_ins(values, declared_columns(self.settings))
        return self._outputs(self.scorer.scores(values, len(self.labels)))

    def _outputs(self, scores: Floats) -> Floats:
        if self.task == "classification":
            return probabilities(scores, self.sharpness)
        return chances(scores) if self.task == "tagging" else scores

    def voted_scores(self, rows: Rows) -> tuple[Ints, Floats]:
        """The tracks that have a row with every value, and the vote of those rows."""
        usable = np.isfinite(rows.values).all(axis=1)
        scores = self.scorer.scores(rows.values[usable], len(self.labels))
        tracks = rows.tracks[usable]
        return np.unique(tracks), vote(scores, tracks) if len(tracks) else scores

    def unanswered(self, track_id: str, problem: str) -> Any:
        if self.task == "classification":
            return Prediction(track_id, problem=problem)
        tags: list[str] | None = [] if self.task == "tagging" else None
        return Estimate(track_id, dict.fromkeys(self.labels), tags, problem)

    def classify(self, track_ids: list[str], features: Floats) -> list[Any]:
        """One prediction a row of `features`."""
        features = with_stand_ins(features, declared_columns(self.settings))
        return self.by_vote(track_ids, Rows(features, *[np.arange(len(features))] * 2))

    def by_vote(self, track_ids: list[str], rows: Rows) -> list[Any]:
        """One answer a track."""
        tracks, scores = self.voted_scores(rows)
        answers = {
            track: self._answer(track_ids[track], own, outputs)
            for track, own, outputs in zip(
                tracks.tolist(), scores, self._outputs(scores), strict=True
            )
        }
        problem = "too_short: some of the model's features are null; see the warnings"
        return [
            answers.get(at) or self.unanswered(name, problem) for at, name in enumerate(track_ids)
        ]

    def _answer(self, track_id: str, scores: Floats, outputs: Floats) -> Prediction | Estimate:
        order = np.argsort(-outputs, kind="stable")
        if self.task == "classification":
            best, second = ((self.labels[at], float(outputs[at])) for at in order[:2])
            return Prediction(track_id, *best, *second)
        tags = None
        if self.thresholds is not None:
            tags = [self.labels[at] for at in order if scores[at] > self.thresholds[at]]
        return Estimate(track_id, dict(zip(self.labels, outputs.tolist(), strict=True)), tags)

    def dumps(self) -> bytes:
        import skops.io

        header = {
            "format_version": 1 if self.task == "classification" else MODEL_FORMAT_VERSION,
            "task": self.task,
            "target": self.target,
            "mirdask": VERSION,
            "labels": self.labels,
            "settings": self.settings.as_dict(),
            "sharpness": self.sharpness,
            "result": self.result,
        }
        terms = [
            {f.name: getattr(term, f.name) for f in fields(term)} for term in self.scorer.terms
        ]
        arrays: dict[str, Any] = {
            "classes": self.scorer.classes,
            "logged": self.scorer.logged,
            "terms": terms,
        }
        arrays |= {"thresholds": self.thresholds, "seen": self.seen and self.seen._asdict()}
        return bytes(skops.io.dumps({"header": json.dumps(header), **arrays}))

    @classmethod
    def loads(cls, data: bytes, name: str) -> Self:
        """No type is trusted beyond skops's own list, so no code in the file can run."""
        import skops.io

        try:
            stored = skops.io.loads(data, trusted=[])
            header = json.loads(stored["header"])
            if header["format_version"] > MODEL_FORMAT_VERSION:
                raise MirdaskError(
                    f"{name} has model format {header['format_version']}, and this mirdask knows "
                    f"formats up to {MODEL_FORMAT_VERSION}. Upgrade mirdask to use it."
                )
            terms = [Term(**term) for term in stored["terms"]]
            scorer = Scorer(stored["classes"], stored["logged"], terms)
            settings = ExtractionSettings.stored(header["settings"])
            model = cls(
                header["labels"],
                settings,
                scorer,
                header["sharpness"],
                header["result"],
                header.get("task", "classification"),
                header.get("target", ["label"]),
                stored.get("thresholds"),
                TrainingFootprint(**stored["seen"]) if stored.get("seen") else None,
            )
            model.probabilities(np.ones((1, len(settings.columns()))))
        except MirdaskError:
            raise
        except Exception as error:  # the file may be anything at all
            raise MirdaskError(
                f"{name} is not a mirdask model ({describe_error(error)[:150]}). "
                "Give the model.skops that `mirdask train` wrote."
            ) from None
        return model
