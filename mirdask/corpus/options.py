"""The options that say how to read a source."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Literal, Self, TypedDict

from mirdask.errors import UsageError
from mirdask.files.urls import Location
from mirdask.messages import suggest


@dataclass(frozen=True)
class SourceOptions:
    """The user's choices on how to read a source. Each field has a flag of the same name.

    None means that the choice is inferred from the source. A column is given by its name or by its
    number, counted from 1. For the label, the artist and the split, "none" means no column.
    """

    #: Where labels come from. "path" is the folders or the manifest, and "tag" is the genre tag.
    #: "none" is for commands that need no labels.
    label_from: Literal["path", "tag", "none"] = "path"
    #: Where a manifest's relative paths start. By default this is the manifest's folder.
    root: Location | None = None
    path_column: str | None = None
    label_column: str | None = None
    artist_column: str | None = None
    #: The text encoding of a manifest.
    encoding: str | None = None
    #: A template that builds each path from columns, such as `{fold}/{id:06d}.wav`.
    path_pattern: str | None = None
    split_column: str | None = None
    #: The level of folders that gives the label, counted from 1. With 0 no level does.
    label_level: int | None = None
    #: How many rows the header of a manifest has.
    header_rows: int | None = None
    #: Whether values beyond the last column of a manifest belong to that column.
    ragged: bool | None = None
    #: Whether columns of times cut the files into excerpts.
    excerpts: bool | None = None
    #: Whether every line without a file is a failure, even if only a subset has been downloaded.
    require_all: bool = False
    #: Whether placeholder genres such as `Unknown` are kept as labels.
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
        """Build the options from keyword arguments. An unknown name raises a helpful TypeError."""
        known = [field.name for field in fields(cls)]
        for name in values:
            if name not in known:
                raise TypeError(f"There is no option {name!r}. {suggest(name, known)}")
        return cls(**values)

    def refuse(self, names: tuple[str, ...], because: str) -> None:
        """Raise a UsageError if one of the options `names` is set. `because` starts the message."""
        for name in names:
            if getattr(self, name) is not None:
                raise UsageError(f"{because}, so --{name.replace('_', '-')} does not apply.")


class SourceKeywords(TypedDict, total=False):
    """The keyword arguments that say how to read a source. `extract` explains each of them."""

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
