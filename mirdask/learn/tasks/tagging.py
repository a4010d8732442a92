"""Tagging: each track has any number of tags. The truth is 0 or 1, and the scores are logits."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np

from mirdask.arrays import Bools, Floats, Ints
from mirdask.errors import MirdaskError, UsageError
from mirdask.learn.data.targets import TAGGING, Target, TargetTexts, parse_tags
from mirdask.learn.intervals import bootstrap_half_width
from mirdask.learn.models.confidence import sigmoid
from mirdask.learn.models.fit_input import FitInput
from mirdask.learn.models.frozen import Scorer
from mirdask.learn.models.regressors import MEMBERS_OF_KIND
from mirdask.learn.models.roc import mean_roc_area, rank_scores, roc_areas
from mirdask.learn.models.taggers import fit_tagger
from mirdask.learn.models.user_estimators import tag_scores
from mirdask.learn.tasks.answers import Estimate
from mirdask.learn.tasks.numeric import NumericTask
from mirdask.learn.tasks.results import HeldOut, Scored
from mirdask.messages import Notify

# A tag is scored if this many tracks and groups have it, and as many lack it. In a small table a
# tenth of the tracks is enough, but never fewer than two.
_FEWEST_TRACKS = 10
_FEWEST_GROUPS = 2


@dataclass(frozen=True, kw_only=True)
class Result(Scored):
    """The scores of a tagger. Each measure is the mean over the tags."""

    measure: ClassVar = "roc_auc"
    title: ClassVar = "ROC-AUC"

    roc_auc: float
    pr_auc: float
    #: At thresholds that were chosen inside each training side.
    f1: float
    #: The measures of each tag, and its `share` of the tracks, which is the PR-AUC of guessing.
    tags: dict[str, dict[str, float]]

    def records(self) -> Sequence[Mapping[str, Any]]:
        """Return a row for each tag."""
        return [{"tag": name, **measures} for name, measures in self.tags.items()]


class Tagging(NumericTask):
    """Deciding for each tag whether a track has it. A tag is chosen above its own threshold."""

    name = TAGGING
    result_type = Result

    def read_target(self, texts: TargetTexts, notify: Notify) -> Target:
        """Read the columns as flags, or as lists of tags."""
        names, values = parse_tags(texts, notify)
        return Target(columns=list(texts), names=names, values=values)

    def check_model(self, kind: str) -> None:
        """Refuse the kinds that can only classify."""
        if kind not in MEMBERS_OF_KIND:
            raise UsageError(
                f"The model {kind} cannot do tagging. Choose blend, ridge or svm, or logistic."
            )

    def scorable_labels(self, truth: Floats, groups: Ints) -> tuple[Bools, str]:
        """Keep the tags that enough tracks and groups have, and enough lack."""
        fewest_tracks = max(2, min(_FEWEST_TRACKS, len(truth) // 10))
        is_scorable = np.ones(truth.shape[1], bool)
        for side in (truth > 0, truth == 0):
            group_counts = np.array([len(np.unique(groups[tracks])) for tracks in side.T])
            is_scorable &= side.sum(axis=0) >= fewest_tracks
            is_scorable &= group_counts >= _FEWEST_GROUPS
        limits = f"under {fewest_tracks} tracks or {_FEWEST_GROUPS} groups on one side"
        return is_scorable, f"too rare or too common to score ({limits})"

    def fit_scorer(self, data: FitInput) -> tuple[Scorer, Floats]:
        """Fit a tagger, with a threshold for each tag."""
        return fit_tagger(data)

    def estimator_scores(
        self, estimator: Any, features: Floats, truth: Floats, unseen: Floats, label_count: int
    ) -> Floats:
        """Fit a copy of the estimator for each tag."""
        return tag_scores(estimator, features, truth, unseen)

    def estimator_thresholds(self, label_count: int) -> Floats:
        """Return zeros, since an estimator chooses the tags whose scores are positive."""
        return np.zeros(label_count)

    def score(self, truth: Floats, held_out: HeldOut, weights: Floats) -> float:
        """Return the mean of the weighted ROC-AUC of the tags."""
        return mean_roc_area(truth, rank_scores(held_out.scores), weights)

    def measures(
        self,
        truth: Floats,
        held_out: HeldOut,
        labels: Sequence[str],
        groups: Ints,
        inflation: float,
    ) -> dict[str, Any]:
        """Measure ROC-AUC, PR-AUC and F1 of each tag that some tested tracks have and some lack."""
        from sklearn.metrics import average_precision_score

        assert held_out.chosen is not None
        ranks = rank_scores(held_out.scores)
        areas = roc_areas(truth, ranks, np.ones(len(truth)))
        tags = {}
        for index in np.flatnonzero(np.isfinite(areas)).tolist():
            has_tag = truth[:, index] > 0
            chosen = held_out.chosen[:, index]
            tags[labels[index]] = {
                "roc_auc": float(areas[index]),
                "pr_auc": float(average_precision_score(has_tag, ranks[index])),
                "f1": float(2 * (has_tag & chosen).sum() / (has_tag.sum() + chosen.sum())),
                "share": float(has_tag.mean()),
            }
        if not tags:
            raise MirdaskError(
                "No tag is on some of the tested tracks and not on others. Add tracks."
            )
        means = {}
        for name in ("roc_auc", "pr_auc", "f1"):
            means[name] = float(np.mean([measures[name] for measures in tags.values()]))

        roc_auc = means["roc_auc"]
        weighted_area = partial(mean_roc_area, truth, ranks)
        half_width = np.sqrt(inflation) * bootstrap_half_width(weighted_area, groups, len(labels))
        low, high = np.clip([roc_auc - half_width, roc_auc + half_width], 0, 1).tolist()
        return {**means, "interval": (low, high), "baseline": 0.5, "tags": tags}

    def prediction_columns(
        self, truth: Floats, held_out: HeldOut, labels: Sequence[str], sharpness: float
    ) -> dict[str, Any]:
        """Return for each tag whether the track has it, whether it was chosen, and how likely."""
        assert held_out.chosen is not None
        probabilities = sigmoid(held_out.scores)
        columns: dict[str, Any] = {}
        for index, label in enumerate(labels):
            columns[f"true_{label}"] = truth[:, index] > 0
            columns[f"predicted_{label}"] = held_out.chosen[:, index]
            columns[f"score_{label}"] = probabilities[:, index]
        return columns

    def outputs(self, scores: Floats, sharpness: float) -> Floats:
        """Return the probability of each tag."""
        return sigmoid(scores)

    def answer(
        self, track_id: str, labels: Sequence[str], outputs: Floats, chosen: Bools | None
    ) -> Estimate:
        """Give the probability of each tag, and list the chosen tags from the likeliest down."""
        assert chosen is not None
        likeliest_first = np.argsort(-outputs, kind="stable")
        tags = [labels[index] for index in likeliest_first if chosen[index]]
        return Estimate(track_id, dict(zip(labels, outputs.tolist(), strict=True)), tags)

    def no_answer(self, track_id: str, labels: Sequence[str], problem: str) -> Estimate:
        """Return an estimate without tags, in which every probability is None."""
        return Estimate(track_id, dict.fromkeys(labels), tags=[], problem=problem)
