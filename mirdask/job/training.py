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


class ModelSettings(Settings):
    kind: ModelKind
    #: Inverse regularisation of `svm` and `logistic`; None is the kind's default.
    c: float | None = Field(None, gt=0)
    #: Take the logarithm of the columns that hold modulation magnitudes.
    log_magnitudes: bool = False


class LabelSettings(Settings):
    """What `train` makes of the table's labels. Names match in any spelling."""

    rename: dict[str, str] = Field(default_factory=dict)
    #: The new class, and the classes that it takes in.
    merge: dict[str, NameList] = Field(default_factory=dict)
    drop: tuple[str, ...] = ()
    #: Smaller classes are left out, after the merging.
    min_tracks: int = Field(1, ge=1)


class TrainSettings(Settings):
    #: Each set is a list of families. None is one set of all the families in the table.
    feature_sets: Annotated[tuple[NameList, ...], Field(min_length=1)] | None = None
    #: None is every segment in the table.
    segments: NameList | None = None
    #: None is the job's `[models]`, or else `blend`.
    models: NameList | None = None
    #: Columns or patterns. None is the label.
    target: NameList | None = None
    #: None lets the target's values decide.
    task: Literal["classification", "tagging", "regression"] | None = None
    #: Also score the headline without each family in turn, and on shares of its training groups.
    contributions: bool = False
    learning_curve: bool = False
    #: Write short clips for the report.
    audio: bool = True
    protocol: Literal["kfold", "holdout", "draws", "column"] = "kfold"
    folds: int = Field(5, ge=2, le=1000)
    repeats: int = Field(1, ge=1, le=1000)
    test_share: float = Field(0.25, gt=0, lt=1)
    per_class: int = Field(100, ge=2)
    splits: int = Field(50, ge=1, le=1000)
    split_column: str = "split"
    #: "artist", "none" or a column. None is "artist" when artists are known.
    group_by: str | None = None
    seed: int = Field(0, ge=0, lt=2**32)

    @field_validator("feature_sets", mode="before")
    @classmethod
    def _split_sets(cls, sets: object) -> object:
        listed = [sets] if isinstance(sets, str) else sets
        if not isinstance(listed, list | tuple):
            return sets
        return [split_names(s) if isinstance(s, str | list | tuple) else s for s in listed]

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
        if column == "label":
            raise ValueError("that would hide each class from training; use artist")
        return column

    def protocol_values(self) -> dict[str, Any]:
        """The settings that the chosen protocol reads."""
        own = {
            "kfold": {"folds", "repeats"},
            "holdout": {"test_share", "repeats"},
            "draws": {"per_class", "test_share", "splits", "repeats"},
            "column": {"split_column"},
        }
        return self.model_dump(include={"protocol", "seed", *own[self.protocol]})


def parse_model(name: str, table: Mapping[str, Any]) -> ModelSettings:
    if "kind" not in table and name not in MODEL_KINDS:
        raise UsageError(f"Unknown model {name!r}. {suggest(name, MODEL_KINDS)}")
    usual = {"kind": name, "log_magnitudes": table.get("kind", name) == "blend"}
    model = ModelSettings.parse(usual | dict(table), f"models.{name}")
    if model.c is not None and model.kind not in ("svm", "logistic"):
        raise UsageError(f"models.{name}.c applies to svm and logistic only. Remove it.")
    return model
