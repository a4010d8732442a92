"""A trained classifier, with the extraction settings that its features need, and its file."""

import json
from dataclasses import dataclass, fields
from typing import Any, NamedTuple, Self

import numpy as np

import mirdask
from mirdask.arrays import Floats
from mirdask.errors import MirdaskError, UsageError
from mirdask.job.extraction import ExtractionSettings
from mirdask.learn.scorer import Scorer, Term
from mirdask.learn.scores import probabilities
from mirdask.learn.windows import Rows, vote
from mirdask.text import describe

MODEL_FORMAT_VERSION = 1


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


@dataclass(frozen=True)
class Classifier:
    labels: list[str]
    #: Holds just the families and the one segment that the model reads.
    settings: ExtractionSettings
    scorer: Scorer
    sharpness: float
    #: The cross-validated result of this configuration, as in scores.json.
    result: dict[str, Any]

    def probabilities(self, features: Floats) -> Floats:
        """Calibrated (tracks, labels), from finite features ordered as `settings.columns()`."""
        values, width = np.atleast_2d(np.asarray(features)), len(self.scorer.logged)
        if values.shape[1:] != (width,) or values.dtype.kind not in "fiu":
            raise UsageError(f"The model needs the {width} numbers of settings.columns() a track.")
        return probabilities(self.scorer.scores(values, len(self.labels)), self.sharpness)

    def classify(self, track_ids: list[str], features: Floats) -> list[Prediction]:
        """One prediction a row of `features`."""
        return self.by_vote(track_ids, Rows(features, *[np.arange(len(features))] * 2))

    def by_vote(self, track_ids: list[str], rows: Rows) -> list[Prediction]:
        """One prediction a track, from all its rows that have every value."""
        usable = np.isfinite(rows.values).all(axis=1)
        scores = self.scorer.scores(rows.values[usable], len(self.labels))
        voted = vote(scores, rows.tracks[usable]) if usable.any() else scores
        shares = iter(probabilities(voted, self.sharpness))
        complete = np.isin(np.arange(len(track_ids)), rows.tracks[usable])
        predictions = []
        for track_id, whole in zip(track_ids, complete, strict=True):
            if not whole:
                problem = "too_short: some of the model's features are null; see the warnings"
                predictions.append(Prediction(track_id, problem=problem))
                continue
            share = next(shares)
            best, second = np.argsort(-share, kind="stable")[:2]
            first = self.labels[best], float(share[best])
            predictions.append(
                Prediction(track_id, *first, self.labels[second], float(share[second]))
            )
        return predictions

    def dumps(self) -> bytes:
        import skops.io

        header = {
            "format_version": MODEL_FORMAT_VERSION,
            "mirdask": mirdask.__version__,
            "labels": self.labels,
            "settings": self.settings.as_dict(),
            "sharpness": self.sharpness,
            "result": self.result,
        }
        terms = [
            {f.name: getattr(term, f.name) for f in fields(term)} for term in self.scorer.terms
        ]
        arrays = {"classes": self.scorer.classes, "logged": self.scorer.logged, "terms": terms}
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
            model = cls(header["labels"], settings, scorer, header["sharpness"], header["result"])
            model.probabilities(np.ones((1, len(settings.columns()))))
        except MirdaskError:
            raise
        except Exception as error:  # the file may be anything at all
            raise MirdaskError(
                f"{name} is not a mirdask model ({describe(error)[:150]}). "
                "Give the model.skops that `mirdask train` wrote."
            ) from None
        return model
