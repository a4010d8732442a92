"""The groups of flags that `train` and `run` share. They override the job's `[train]` table."""

from dataclasses import dataclass
from typing import Annotated, Any

from mirdask.cli.flag_groups.group import FlagGroup
from mirdask.cli.flags import comma_joined, option, switch


@dataclass(frozen=True)
class TargetFlags(FlagGroup):
    """The flags that say what a model should predict, and what the report should hold."""

    heading = "What to learn and what to report"

    target: Annotated[
        str | None,
        option(
            "--target",
            "A,B",
            "The column or columns to predict, or a pattern such as 'mood_*'. The default is "
            "label.",
        ),
    ] = None
    task: Annotated[
        str | None,
        option(
            "--task",
            "NAME",
            "The learning task: classification (one class for each track), tagging (any number of "
            "tags) or regression (numbers). By default the target's values decide.",
        ),
    ] = None
    contributions: Annotated[
        bool | None,
        switch(
            "--contributions",
            "Also score the first model without each feature family in turn, to show which "
            "families matter.",
        ),
    ] = None
    learning_curve: Annotated[
        bool | None,
        switch(
            "--learning-curve",
            "Also score the first model after training on less data, to show whether more data "
            "would help.",
        ),
    ] = None
    audio: Annotated[
        bool | None,
        switch(
            "--audio/--no-audio",
            "Write short clips to OUT/report-clips, which the report can play. By default they are "
            "written.",
        ),
    ] = None


@dataclass(frozen=True)
class ScoringFlags(FlagGroup):
    """The flags that say which models to score, and how to split the tracks for that."""

    heading = "Models and splits"

    model: Annotated[
        list[str] | None,
        option(
            "--model",
            "A,B",
            "The models to score. Several are compared, and the first is saved. Choose from blend, "
            "shrinkage-lda, lda, lda-nn, nn, ridge, logistic, svm, tuned-svm, msa, ensemble and "
            "fusion. The default is blend.",
        ),
    ] = None
    protocol: Annotated[
        str | None,
        option(
            "--protocol",
            "NAME",
            "How to split the tracks into training and test sets: kfold (cross-validation), "
            "holdout (a random test set), draws (holdout after drawing equally many tracks of "
            "each class) or "
            "column (the split stored in the table). The default is column if the table has a "
            "published split, and otherwise kfold.",
        ),
    ] = None
    folds: Annotated[
        int | None,
        option("--folds", "N", "The number of folds for the protocol kfold. The default is 5."),
    ] = None
    repeats: Annotated[
        int | None,
        option(
            "--repeats",
            "N",
            "How many times to run the protocol, each time with new random splits. The default is "
            "1.",
        ),
    ] = None
    test_share: Annotated[
        float | None,
        option(
            "--test-share",
            "SHARE",
            "The share of the tracks to test on, between 0 and 1. It implies --protocol holdout, "
            "unless the protocol is draws. The default is 0.25.",
        ),
    ] = None
    group_by: Annotated[
        str | None,
        option(
            "--group-by",
            "COLUMN",
            "Keep tracks with the same value in this column on the same side of every split, or "
            'give "none" to split at random. The default is artist, if the artists are known.',
        ),
    ] = None
    seed: Annotated[
        int | None,
        option("--seed", "N", "The seed from which the random splits are drawn. The default is 0."),
    ] = None

    def keywords(self) -> dict[str, Any]:
        """Return the keyword arguments, with the values of a repeated `--model` joined."""
        return super().keywords() | {"model": comma_joined(self.model)}
