"""The settings that decide a table's values."""

import json
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from pydantic import Field

from mirdask.errors import UsageError
from mirdask.features import DEFAULT_FAMILIES, FAMILIES
from mirdask.features.analysis import Grid
from mirdask.features.family import Family, Kinds
from mirdask.features.user_family import UserFamily
from mirdask.job.sections import NamedSettings as NamedSettings
from mirdask.job.sections import Names as Names
from mirdask.job.sections import named_tables, parse_family, parse_segments
from mirdask.plugins.user_code import UserCode
from mirdask.summary import METHODS
from mirdask.summary.method import Method

#: Each as its section and its name.
Parts = list[tuple[str, str]]


class AnalysisSettings(Grid):
    #: Seeds the k-means of the summarisers.
    seed: int = Field(0, ge=0)

    @property
    def grid(self) -> Grid:
        return Grid(sample_rate=self.sample_rate, frame=self.frame, hop=self.hop)


@dataclass(frozen=True)
class ExtractionSettings:
    analysis: AnalysisSettings
    features: dict[str, Family]
    segments: dict[str, Method]

    def __post_init__(self) -> None:
        # A fixed order makes `osc,mfcc` and `mfcc,osc` the same table.
        order = [*FAMILIES, *sorted(self.features)]
        ordered = {name: self.features[name] for name in order if name in self.features}
        object.__setattr__(self, "features", ordered)

    @classmethod
    def parse(cls, values: Mapping[str, Any]) -> Self:
        """From the sections of a job or a stored table. No code that they name is run."""
        analysis = AnalysisSettings.parse(values.get("analysis", {}), "analysis")
        features = named_tables(values.get("features", DEFAULT_FAMILIES), "features")
        families = {
            name: parse_family(name, table, analysis.grid) for name, table in features.items()
        }
        segments: dict[str, Method] = {}
        for name, table in named_tables(values.get("segments", "full"), "segments").items():
            segments.update(parse_segments(name, table))
        return cls(analysis, families, segments)

    @classmethod
    def stored(cls, values: Mapping[str, Any]) -> Self:
        """Settings from a file that may have come from anywhere: `loaded` will not run its code."""
        settings = cls.parse(values)
        for name, one in settings.foreign().items():
            if one.digest is None:
                raise UsageError(f"The stored settings of {name} are incomplete. Extract it again.")
        return settings

    def loaded(self) -> Self:
        """With the user's code loaded, and whatever a family looks up filled in."""
        features = {}
        for name, one in self.features.items():
            try:
                features[name] = (
                    one.on(self.analysis.grid) if isinstance(one, UserFamily) else one.resolved()
                )
            except UsageError:
                raise
            except ValueError as error:
                raise UsageError(f"features.{name}: {error}.") from None
        segments = {
            name: one.loaded() if isinstance(one, UserCode) else one
            for name, one in self.segments.items()
        }
        return replace(self, features=features, segments=segments)

    def foreign(self) -> dict[str, UserCode]:
        """The families and segments whose code is from outside, by their section and name."""
        parts: dict[str, object] = {f"features.{name}": one for name, one in self.features.items()}
        parts |= {f"segments.{name}": one for name, one in self.segments.items()}
        return {key: one for key, one in parts.items() if isinstance(one, UserCode)}

    def unnamed(self) -> list[str]:
        """The functions that must be tried before their columns are known."""
        return [
            k
            for k, one in self.features.items()
            if isinstance(one, UserFamily) and one.names is None
        ]

    def with_names(self, names: Mapping[str, tuple[str, ...] | None]) -> Self:
        named = {k: self.features[k].model_copy(update={"names": v}) for k, v in names.items()}
        return replace(self, features=self.features | named)

    def with_names_of(self, stored: "ExtractionSettings") -> Self:
        """A function's columns are known if a table has them from the same code."""
        alike = {
            name: theirs.names
            for name in self.unnamed()
            if isinstance(theirs := stored.features.get(name), UserFamily)
            and isinstance(own := self.features[name], UserFamily)
            and (own.digest, own.options) == (theirs.digest, theirs.options)
        }
        return self.with_names(alike)

    def as_dict(self) -> dict[str, Any]:
        """Every setting spelled out, so that a later change of defaults alters nothing stored."""
        methods = {target.rpartition(":")[2]: name for name, target in METHODS.items()}

        def dump(one: Family | Method) -> dict[str, Any]:
            return one.model_dump(
                mode="json", exclude={"name"} if isinstance(one, UserCode) else None
            )

        return {
            "analysis": self.analysis.model_dump(mode="json"),
            "features": {name: dump(one) for name, one in self.features.items()},
            "segments": {
                name: {"method": methods.get(type(one).__name__, "outside"), **dump(one)}
                for name, one in self.segments.items()
            },
        }

    def as_json(self) -> str:
        return json.dumps(self.as_dict(), separators=(",", ":"))

    def columns_by_family(self) -> dict[str, list[str]]:
        grid = self.analysis.grid
        return {
            k: [_prefixed(k, own) for own in one.columns(grid)] for k, one in self.features.items()
        }

    def columns(self) -> list[str]:
        """Those that hold numbers."""
        return [column for own in self.columns_by_family().values() for column in own]

    def other_columns(self) -> Kinds:
        return {
            _prefixed(name, column): kind
            for name, family in self.features.items()
            for column, kind in family.other_columns(self.analysis.grid).items()
        }

    def meters(self) -> set[type]:
        return {kind for family in self.features.values() for kind in family.meters()}

    @property
    def has_windows(self) -> bool:
        """If so, tracks differ in their number of rows."""
        return any(method.row_a_span for method in self.segments.values())

    def narrowed(self, families: Collection[str], segments: Collection[str]) -> Self:
        """These settings with only some of their families and segments."""
        return replace(
            self,
            features={name: one for name, one in self.features.items() if name in families},
            segments={name: one for name, one in self.segments.items() if name in segments},
        )

    def compared_with(self, stored: "ExtractionSettings") -> tuple[Parts, Parts, Parts]:
        """The parts that a table lacks, that it has otherwise, and that it alone has."""
        own, theirs = (
            {
                (kind, name): one
                for kind in ("features", "segments")
                for name, one in values[kind].items()
            }
            for values in (self.as_dict(), stored.as_dict())
        )
        changed = [
            key for key in own if key in theirs and any(_differences(own[key], theirs[key], ""))
        ]
        return (
            [key for key in own if key not in theirs],
            changed,
            [k for k in theirs if k not in own],
        )

    def trusted(self, given: "ExtractionSettings | None") -> Self:
        """Stored settings, ready to run. Code in them must be among what the user has `given`."""
        offered = given.foreign() if given else {}
        parts: dict[str, dict[str, Any]] = {
            "features": dict(self.features),
            "segments": dict(self.segments),
        }
        for key, own in self.foreign().items():
            section, _, name = key.partition(".")
            if not own.is_available:
                parts[section][name] = own.supplied_by(offered.get(key))
        for name, family in self.features.items():
            theirs = given.features.get(name) if given else None
            is_meant = theirs and theirs.runs_foreign_code()
            if not isinstance(family, UserCode) and family.runs_foreign_code() and not is_meant:
                raise UsageError(
                    f"These settings of {name} would run code from elsewhere, which a table or a "
                    f"model cannot ask for. If you trust it, give a --job that has them too."
                )
        return replace(self, features=parts["features"], segments=parts["segments"])

    def differences(self, stored: "ExtractionSettings") -> list[str]:
        """One phrase for each setting that differs from a table's."""
        return list(_differences(self.as_dict(), stored.as_dict(), ""))


def _prefixed(family: str, column: str) -> str:
    return f"{family}_{column}" if column else family


def _differences(wanted: Any, stored: Any, path: str) -> Iterator[str]:
    if isinstance(wanted, dict) and isinstance(stored, dict):
        if wanted.get("digest") != stored.get("digest"):
            yield f"the code of {path[:-1]} has changed"
            return
        if "digest" in wanted:  # the rest follows from these, or is only where the file lay
            wanted, stored = wanted["options"], stored["options"]
        for key in {**stored, **wanted}:
            if key not in wanted:
                yield f"{path}{key} is in the table but not asked for"
            elif key not in stored:
                yield f"{path}{key} is asked for but not in the table"
            else:
                yield from _differences(wanted[key], stored[key], f"{path}{key}.")
    elif wanted != stored:
        yield f"{path[:-1]} is {wanted} but the table has {stored}"
