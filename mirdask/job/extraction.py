"""The settings that decide a table's values: `[analysis]`, `[features]` and `[segments]`."""

import json
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from pydantic import Field

from mirdask.errors import UsageError
from mirdask.features import DEFAULT_FAMILIES, FAMILIES
from mirdask.features.analysis import Grid
from mirdask.features.family import Family, Kinds
from mirdask.features.user_family import UserFamily
from mirdask.job.comparison import Comparison, compare, describe_differences
from mirdask.job.sections import named_tables, parse_family, parse_segments
from mirdask.plugins.user_code import UserCode
from mirdask.summary import METHODS
from mirdask.summary.method import Method

#: What stored settings give as the `method` of a segment that user code chooses.
_USER_METHOD = "outside"


class AnalysisSettings(Grid):
    """The `[analysis]` table: the rate that audio is decoded to, and its default frames."""

    #: The seed of the summarisers' k-means.
    seed: int = Field(0, ge=0)

    @property
    def grid(self) -> Grid:
        """The rate and frames as a plain `Grid`, which equals other grids whatever the seed."""
        return Grid(sample_rate=self.sample_rate, frame=self.frame, hop=self.hop)


@dataclass(frozen=True)
class ExtractionSettings:
    """Which families are computed on which segments of each track, and with what settings.

    These settings decide a table's columns and values. A table and a saved model both store them,
    so that a later run can compute the same values or see that it would not. Instances are
    immutable, and the methods that change something return a copy.

    A run parses the settings from its job, calls `loaded`, finds the columns of any user function,
    and compares the result with the table's settings. The methods are grouped in that order.
    """

    analysis: AnalysisSettings
    #: The families by name: the built-in ones in their fixed order, then the rest alphabetically.
    features: dict[str, Family]
    #: The method that chooses each segment, by the segment's name.
    segments: dict[str, Method]

    def __post_init__(self) -> None:
        # A fixed order makes `osc,mfcc` and `mfcc,osc` the same table.
        order = [*FAMILIES, *sorted(self.features)]
        ordered = {name: self.features[name] for name in order if name in self.features}
        object.__setattr__(self, "features", ordered)

    # Reading, writing and selecting settings

    @classmethod
    def parse(cls, values: Mapping[str, Any]) -> Self:
        """Validate the sections of a job, without running any code that they name."""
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
        """Validate the settings of a table or a model, which may have come from anywhere.

        User code without a digest is refused, because it would look like code that the user has
        given, and `loaded` would run it.
        """
        settings = cls.parse(values)
        for key, code in settings.user_code().items():
            if code.digest is None:
                raise UsageError(f"The stored settings of {key} are incomplete. Extract it again.")
        return settings

    def as_dict(self) -> dict[str, Any]:
        """Return the stored form of the settings.

        It includes the defaults, so that a later change of a default alters nothing stored.
        """
        return {
            "analysis": self.analysis.model_dump(mode="json"),
            "features": {name: _stored_form(family) for name, family in self.features.items()},
            "segments": {
                name: {"method": _method_name(method), **_stored_form(method)}
                for name, method in self.segments.items()
            },
        }

    def as_json(self) -> str:
        """Return the stored form as compact JSON."""
        return json.dumps(self.as_dict(), separators=(",", ":"))

    def restricted_to(self, families: Collection[str], segments: Collection[str]) -> Self:
        """Return these settings with only the named families and segments."""
        return replace(
            self,
            features={name: family for name, family in self.features.items() if name in families},
            segments={name: method for name, method in self.segments.items() if name in segments},
        )

    # Loading code

    def user_code(self) -> dict[str, UserCode]:
        """Return the families and segments that are user code, by keys like `features.level`."""
        user_code: dict[str, UserCode] = {}
        for section, choices in (("features", self.features), ("segments", self.segments)):
            for name, choice in choices.items():
                if isinstance(choice, UserCode):
                    user_code[f"{section}.{name}"] = choice
        return user_code

    def loaded(self) -> Self:
        """Return these settings ready for extracting.

        The code that the user has given is imported, and each family fills in whatever it must
        look up, such as the revision of a pretrained model.
        """
        features: dict[str, Family] = {}
        for name, family in self.features.items():
            try:
                if isinstance(family, UserFamily):
                    features[name] = family.loaded_for(self.analysis.grid)
                else:
                    features[name] = family.resolved()
            except UsageError:
                raise
            except ValueError as error:
                raise UsageError(f"features.{name}: {error}.") from None
        segments = {
            name: method.loaded() if isinstance(method, UserCode) else method
            for name, method in self.segments.items()
        }
        return replace(self, features=features, segments=segments)

    def with_code_from(self, given: "ExtractionSettings | None") -> Self:
        """Return these stored settings with their code taken from what the user has `given`.

        A table or a model must not be able to make mirdask run code. This raises `UsageError`
        unless `given` has all the user code that these settings name, with the same digests. It
        does the same if a built-in family would run a pretrained model's own code, and the same
        family in `given` would not.
        """
        offered = given.user_code() if given else {}
        sections: dict[str, dict[str, Any]] = {
            "features": dict(self.features),
            "segments": dict(self.segments),
        }
        for key, code in self.user_code().items():
            section, _, name = key.partition(".")
            if not code.is_available:
                sections[section][name] = code.supplied_by(offered.get(key))
        for name, family in self.features.items():
            if isinstance(family, UserCode) or not family.runs_foreign_code():
                continue
            given_family = given.features.get(name) if given else None
            if given_family is None or not given_family.runs_foreign_code():
                raise UsageError(
                    f"These settings of {name} would run code from elsewhere, which a table or a "
                    f"model cannot ask for. If you trust it, give a --job that has them too."
                )
        return replace(self, features=sections["features"], segments=sections["segments"])

    # Finding the columns of user functions, which declare none

    def families_without_columns(self) -> list[str]:
        """Return the families whose columns are unknown until their function has been called."""
        return [
            name
            for name, family in self.features.items()
            if isinstance(family, UserFamily) and family.names is None
        ]

    def with_columns(self, names: Mapping[str, tuple[str, ...] | None]) -> Self:
        """Return these settings with the column names of some user functions, given by family."""
        features = dict(self.features)
        for family, columns in names.items():
            features[family] = features[family].model_copy(update={"names": columns})
        return replace(self, features=features)

    def with_columns_of(self, stored: "ExtractionSettings") -> Self:
        """Return these settings with unknown columns taken from a table's `stored` settings.

        A function gets the table's columns only if its code and its options are the same.
        """
        names = {}
        for name in self.families_without_columns():
            wanted, earlier = self.features[name], stored.features.get(name)
            if not (isinstance(wanted, UserFamily) and isinstance(earlier, UserFamily)):
                continue
            if wanted.digest == earlier.digest and wanted.options == earlier.options:
                names[name] = earlier.names
        return self.with_columns(names)

    # Comparing with a table's settings

    def compared_with(self, stored: "ExtractionSettings") -> Comparison:
        """Return the families and segments that are new, changed or absent, beside `stored`."""
        return compare(self.as_dict(), stored.as_dict())

    def differences(self, stored: "ExtractionSettings") -> list[str]:
        """Return one phrase for each setting that differs from a table's `stored` settings."""
        return describe_differences(self.as_dict(), stored.as_dict())

    # What the settings imply for the table and for decoding

    def columns_by_family(self) -> dict[str, list[str]]:
        """Return the full names of the columns that hold numbers, for each family."""
        grid = self.analysis.grid
        return {
            name: [_prefixed(name, column) for column in family.columns(grid)]
            for name, family in self.features.items()
        }

    def columns(self) -> list[str]:
        """Return the full names of the columns that hold numbers, in the table's order."""
        return [column for columns in self.columns_by_family().values() for column in columns]

    def other_columns(self) -> Kinds:
        """Return the full name and the type of each feature column that holds text or bytes."""
        return {
            _prefixed(name, column): kind
            for name, family in self.features.items()
            for column, kind in family.other_columns(self.analysis.grid).items()
        }

    def meters(self) -> set[type]:
        """Return the classes that must measure each file as it is decoded; see `Family.meters`."""
        return {meter for family in self.features.values() for meter in family.meters()}

    @property
    def has_windows(self) -> bool:
        """Whether a segment gives a row for each window, so that longer tracks have more rows."""
        return any(method.row_a_span for method in self.segments.values())


def _prefixed(family: str, column: str) -> str:
    """Return a column's full name. A function that returns one number has the column ""."""
    return f"{family}_{column}" if column else family


def _stored_form(choice: Family | Method) -> dict[str, Any]:
    """Return a family's or method's settings as JSON values, without the name they are under."""
    exclude = {"name"} if isinstance(choice, UserCode) else None
    return choice.model_dump(mode="json", exclude=exclude)


def _method_name(method: Method) -> str:
    """Return the name by which stored settings refer to a segment's method."""
    for name, reference in METHODS.items():
        if reference.rpartition(":")[2] == type(method).__name__:
            return name
    return _USER_METHOD
