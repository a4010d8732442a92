"""How to read a SOURCE, and the record of what had to be inferred."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Literal, Self, TypedDict

from mirdask.errors import UsageError
from mirdask.files.urls import Location
from mirdask.messages import Notify, suggest


@dataclass(frozen=True)
class SourceOptions:
    """None means that the source itself decides."""

    label_from: Literal["path", "tag", "none"] = "path"
    root: Location | None = None
    path_column: str | None = None
    label_column: str | None = None
    artist_column: str | None = None
    encoding: str | None = None
    path_pattern: str | None = None
    split_column: str | None = None
    label_level: int | None = None
    header_rows: int | None = None
    ragged: bool | None = None
    excerpts: bool | None = None
    require_all: bool = False
    keep_unknown: bool = False

    def __post_init__(self) -> None:
        if self.label_from not in ("path", "tag", "none"):
            raise UsageError(f"label_from must be 'path' or 'tag', not {self.label_from!r}.")
        if self.path_column and self.path_pattern:
            raise UsageError("Give --path-column or --path-pattern, not both.")
        if min(self.label_level or 0, self.header_rows or 0) < 0:
            raise UsageError("--label-level and --header-rows cannot be below 0.")

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> Self:
        known = [field.name for field in fields(cls)]
        for name in values.keys() - known:
            raise TypeError(f"There is no option {name!r}. {suggest(name, known)}")
        return cls(**values)

    def refuse(self, names: tuple[str, ...], because: str) -> None:
        for name in names:
            if getattr(self, name) is not None:
                raise UsageError(f"{because}, so --{name.replace('_', '-')} does not apply.")


class SourceKeywords(TypedDict, total=False):
    """The options on how to read a source. `extract` explains each."""

    root: Location | None
    path_column: str | None
    label_column: str | None
    artist_column: str | None
    encoding: str | None
    path_pattern: str | None
    split_column: str | None
    label_level: int | None
    header_rows: int | None
    ragged: bool | None
    excerpts: bool | None
    require_all: bool
    keep_unknown: bool


class Inferences:
    """What plays each role. What a reader of the source could not take for granted is also said."""

    def __init__(self, notify: Notify) -> None:
        self.found: dict[str, str] = {}
        self._notify, self._said = notify, set[str]()

    def add(self, role: str, value: str, message: str | None = None) -> None:
        self.found[role] = value
        if message:
            self.say(message)

    def say(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            self._notify(message)
