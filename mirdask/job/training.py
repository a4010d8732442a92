"""The `[train]`, `[labels]` and `[models]` tables: what to compare, under which protocol."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from mirdask.errors import UsageError
from mirdask.job.sections import split_names
from mirdask.messages import suggest
from mirdask.settings import Settings

ModelKind = Literal[
    "blend",
    "ridge",
    "shrinkage-lda",
    "lda-nn",
    "nn",
    "lda",
    "svm",
    "tuned-svm",
    "logistic",
    "msa",
    "ensemble",
    "fusion",
]
DEFAULT_MODEL = "blend"
MODEL_KINDS: tuple[str, ...] = ModelKind.__args__  # type: ignore[attr-defined]
NameList = Annotated[tuple[str, ...], Field(min_length=1)]

#: The settings of `[train]` that each protocol reads.
_PROTOCOL_SETTINGS = {
    "kfold": {"folds", "repeats"},
    "holdout": {"test_share", "repeats"},
    "draws": {"per_class", "test_share", "splits", "repeats"},
    "column": {"split_column"},
}


class ModelSettings(Settings):
    """One table under `[models]`: a kind of model, and its settings."""

    kind: ModelKind
    #: The inverse strength of regularisation in `svm` and `logistic`. None is the kind's default.
    c: float | None = Field(None, gt=0)
    #: Whether to take the logarithm of the columns that hold modulation magnitudes.
    log_magnitudes: bool = False


class LabelSettings(Settings):
    """The `[labels]` table: how `train` turns the table's labels into classes.

    A name here matches a label in any of its spellings.
    """

    #: The new name of a class, by its present name.
    rename: dict[str, str] = Field(default_factory=dict)
    #: The classes to merge, by the name of the class that they become.
    merge: dict[str, NameList] = Field(default_factory=dict)
    #: The classes to leave out.
    drop: tuple[str, ...] = ()
    #: A class that has fewer tracks than this after merging is left out.
    min_tracks: int = Field(1, ge=1)


class TrainSettings(Settings):
    """The `[train]` table: what to compare, what to predict, and how to split the tracks.

    Every combination of a feature set, a segment and a model is scored on the same splits. The
    first combination is the headline, whose model is saved.
    """

    #: Each set is a list of families. None is one set of all the families in the table.
    feature_sets: Annotated[tuple[NameList, ...], Field(min_length=1)] | None = None
    #: None is every segment in the table.
    segments: NameList | None = None
    #: None is the job's `[models]`, or else `blend`.
    models: NameList | None = None
    #: The columns to predict, or patterns that match them. None is the label.
    target: NameList | None = None
    #: The learning task. None lets the target's values decide.
    task: Literal["classification", "tagging", "regression"] | None = None
    #: Whether to score the headline again without each of its families in turn.
    contributions: bool = False
    #: Whether to score the headline again on growing shares of its training groups.
    learning_curve: bool = False
    #: Whether to write short clips for the report.
    audio: bool = True
    #: How tracks are split. `_PROTOCOL_SETTINGS` says which of the next six settings each reads.
    protocol: Literal["kfold", "holdout", "draws", "column"] = "kfold"
    folds: int = Field(5, ge=2, le=1000)
    repeats: int = Field(1, ge=1, le=1000)
    #: The share of the tracks that is held out for testing.
    test_share: float = Field(0.25, gt=0, lt=1)
    #: How many tracks of each class a draw takes, and how often each draw is split.
    per_class: int = Field(100, ge=2)
    splits: int = Field(50, ge=1, le=1000)
    #: The column that assigns each track to training, testing or a fold.
    split_column: str = "split"
    #: What tracks must share to stay on one side of a split: "artist", "none" or a column. None is
    #: "artist" when artists are known.
    group_by: str | None = None
    seed: int = Field(0, ge=0, lt=2**32)

    @field_validator("feature_sets", mode="before")
    @classmethod
    def _split_sets(cls, sets: object) -> object:
        """Accept a feature set as a text such as "mfcc+osc", and a single set without a list."""
        listed = [sets] if isinstance(sets, str) else sets
        if not isinstance(listed, list | tuple):
            return sets
        return [
            split_names(names) if isinstance(names, str | list | tuple) else names
            for names in listed
        ]

    @field_validator("segments", "models", mode="before")
    @classmethod
    def _split(cls, names: object) -> object:
        return split_names(names) if isinstance(names, str) else names

    @field_validator("target", mode="before")
    @classmethod
    def _split_columns(cls, names: object) -> object:
        return [name.strip() for name in names.split(",")] if isinstance(names, str) else names

    @field_validator("group_by")
    @classmethod
    def _not_the_label(cls, column: str | None) -> str | None:
        """Refuse to group the tracks by their label."""
        if column == "label":
            raise ValueError("that would hide each class from training; use artist")
        return column

    def protocol_values(self) -> dict[str, Any]:
        """Return the protocol, the seed, and the settings that this protocol reads."""
        return self.model_dump(include={"protocol", "seed", *_PROTOCOL_SETTINGS[self.protocol]})


def parse_model(name: str, table: Mapping[str, Any]) -> ModelSettings:
    """Validate the settings of the model `name`.

    `kind` defaults to the name. `log_magnitudes` defaults to true for `blend` alone.
    """
    if "kind" not in table and name not in MODEL_KINDS:
        raise UsageError(f"Unknown model {name!r}. {suggest(name, MODEL_KINDS)}")
    defaults = {"kind": name, "log_magnitudes": table.get("kind", name) == "blend"}
    model = ModelSettings.parse(defaults | dict(table), f"models.{name}")
    if model.c is not None and model.kind not in ("svm", "logistic"):
        raise UsageError(f"models.{name}.c applies to svm and logistic only. Remove it.")
    return model
