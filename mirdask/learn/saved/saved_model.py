"""A trained model with the extraction settings that its features need, and its file.

The file is a skops archive of plain arrays and one JSON header. Its keys are a stored format.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Self

import numpy as np

from mirdask.arrays import Floats, Ints
from mirdask.errors import MirdaskError, UsageError
from mirdask.job.extraction import ExtractionSettings
from mirdask.learn.data.columns import declared_columns, with_stand_ins
from mirdask.learn.data.targets import CLASSIFICATION
from mirdask.learn.data.windows import Rows, mean_by_track
from mirdask.learn.models.frozen import Scorer, Term
from mirdask.learn.saved.footprint import TrainingFootprint
from mirdask.learn.tasks import TASKS
from mirdask.learn.tasks.answers import Answer
from mirdask.learn.tasks.task import Task
from mirdask.messages import describe_error, join_first
from mirdask.notebook import Tabular
from mirdask.version import VERSION

#: The newest format that this release reads. A file states the oldest format that its task allows.
MODEL_FORMAT_VERSION = 2

_NULL_FEATURES = "too_short: some of the model's features are null; see the warnings"


@dataclass(frozen=True)
class SavedModel(Tabular):
    """A trained model of any learning task, as `train` writes it and `load_model` returns it.

    It knows how its features must be extracted, so it can be applied to new music. It holds only
    arrays and settings, and no code.
    """

    #: The classes, the tags or the measurements.
    labels: list[str]
    #: Holds just the families and the one segment that the model reads.
    settings: ExtractionSettings
    scorer: Scorer = field(repr=False)
    #: Multiplies a classifier's scores before the softmax. Other tasks do not use it.
    sharpness: float
    #: The cross-validated result of this configuration, as in scores.json.
    result: dict[str, Any]
    #: The name of the learning task.
    task: str = CLASSIFICATION
    #: The columns that the model learnt to predict.
    target: Sequence[str] = ("label",)
    #: For tagging, the score above which each tag is chosen.
    thresholds: Floats | None = None
    #: What the model remembers of its training tracks. An old file may lack it.
    seen: TrainingFootprint | None = field(default=None, repr=False)

    @property
    def _task(self) -> Task:
        return TASKS[self.task]

    def records(self) -> Sequence[Mapping[str, Any]]:
        """Return one row that describes the model and its result."""
        row = {
            "task": self.task,
            "target": ", ".join(self.target),
            "labels": join_first(self.labels, 30),
            "features": "+".join(self.settings.features),
        }
        for name, value in self.result.items():
            if not isinstance(value, list | tuple | dict):
                row[name] = value
        return [row]

    def probabilities(self, features: Floats) -> Floats:
        """Return (tracks, labels) calibrated probabilities or, for regression, the measurements.

        `features` holds finite numbers for each track, in the order of `settings.columns()`.
        """
        values = np.atleast_2d(np.asarray(features))
        width = len(self.scorer.logged)
        if values.shape[1:] != (width,) or values.dtype.kind not in "fiu":
            raise UsageError(f"The model needs the {width} numbers of settings.columns() a track.")
        scores = self.scorer.scores(self._with_stand_ins(values), len(self.labels))
        return self._task.outputs(scores, self.sharpness)

    def classify(self, track_ids: list[str], features: Floats) -> list[Answer]:
        """Return an answer for each row of `features`, under the id at the same position."""
        positions = np.arange(len(features))
        rows = Rows(self._with_stand_ins(features), tracks=positions, positions=positions)
        return self.by_vote(track_ids, rows)

    def by_vote(self, track_ids: list[str], rows: Rows) -> list[Answer]:
        """Return an answer for each track, from the mean score of its rows.

        `rows.tracks` indexes `track_ids`. A track without a complete row gets a `problem`.
        """
        task = self._task
        tracks, scores = self.voted_scores(rows)
        outputs = task.outputs(scores, self.sharpness)
        index_of_track = {track: index for index, track in enumerate(tracks.tolist())}
        answers = []
        for track, track_id in enumerate(track_ids):
            index = index_of_track.get(track)
            if index is None:
                answers.append(self.unanswered(track_id, _NULL_FEATURES))
                continue
            chosen = None if self.thresholds is None else scores[index] > self.thresholds
            answers.append(task.answer(track_id, self.labels, outputs[index], chosen))
        return answers

    def voted_scores(self, rows: Rows) -> tuple[Ints, Floats]:
        """Return the tracks that have a row without nulls, and their mean scores on such rows."""
        is_complete = np.isfinite(rows.values).all(axis=1)
        scores = self.scorer.scores(rows.values[is_complete], len(self.labels))
        tracks = rows.tracks[is_complete]
        if len(tracks):
            scores = mean_by_track(scores, tracks)
        return np.unique(tracks), scores

    def unanswered(self, track_id: str, problem: str) -> Answer:
        """Return the answer for a track that could not be used, with the reason."""
        return self._task.no_answer(track_id, self.labels, problem)

    def _with_stand_ins(self, features: Floats) -> Floats:
        """Replace the nulls that have a stand-in, as was done for training."""
        columns = []
        for family_columns in declared_columns(self.settings).values():
            columns += family_columns
        return with_stand_ins(features, columns)

    def dumps(self) -> bytes:
        """Return the content of the model's file."""
        import skops.io

        header = {
            "format_version": self._task.model_format,
            "task": self.task,
            "target": self.target,
            "mirdask": VERSION,
            "labels": self.labels,
            "settings": self.settings.as_dict(),
            "sharpness": self.sharpness,
            "result": self.result,
        }
        stored = {
            "header": json.dumps(header),
            "classes": self.scorer.classes,
            "logged": self.scorer.logged,
            "terms": [_stored_term(term) for term in self.scorer.terms],
            "thresholds": self.thresholds,
            "seen": self.seen.as_stored() if self.seen else None,
        }
        return bytes(skops.io.dumps(stored))

    @classmethod
    def loads(cls, data: bytes, name: str) -> Self:
        """Read a model from the content of its file. `name` stands for the file in messages.

        No type is trusted beyond skops's own list, so no code in the file can run.
        """
        import skops.io

        try:
            model = cls._from_stored(skops.io.loads(data, trusted=[]), name)
            # A trial answer shows now, and not during a long run, whether the parts fit together.
            model.probabilities(np.ones((1, len(model.settings.columns()))))
        except MirdaskError:
            raise
        except Exception as error:  # the file may be anything at all
            raise MirdaskError(
                f"{name} is not a mirdask model ({describe_error(error)[:150]}). "
                "Give the model.skops that `mirdask train` wrote."
            ) from None
        return model

    @classmethod
    def _from_stored(cls, stored: Mapping[str, Any], name: str) -> Self:
        """Build the model from a file's keys. The keys that an old file lacks get defaults."""
        header = json.loads(stored["header"])
        if header["format_version"] > MODEL_FORMAT_VERSION:
            raise MirdaskError(
                f"{name} has model format {header['format_version']}, and this mirdask knows "
                f"formats up to {MODEL_FORMAT_VERSION}. Upgrade mirdask to use it."
            )
        terms = [Term(**term) for term in stored["terms"]]
        return cls(
            labels=header["labels"],
            settings=ExtractionSettings.stored(header["settings"]),
            scorer=Scorer(stored["classes"], stored["logged"], terms),
            sharpness=header["sharpness"],
            result=header["result"],
            task=header.get("task", CLASSIFICATION),
            target=header.get("target", ["label"]),
            thresholds=stored.get("thresholds"),
            seen=TrainingFootprint.from_stored(stored["seen"]) if stored.get("seen") else None,
        )


#: Another name of `SavedModel`.
Classifier = SavedModel


def _stored_term(term: Term) -> dict[str, Any]:
    """Return a term's fields. `asdict` would copy the arrays, which several terms may share."""
    return {item.name: getattr(term, item.name) for item in fields(term)}
