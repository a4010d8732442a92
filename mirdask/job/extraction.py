"""The settings that decide a table's values."""

import json
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import product
from math import prod
from typing import Any, Self

from pydantic import Field

from mirdask.errors import UsageError
from mirdask.features import DEFAULT_FAMILIES, FAMILIES, family_class
from mirdask.features.analysis import Grid
from mirdask.features.family import Family
from mirdask.summary import METHODS, method_class
from mirdask.summary.method import Method
from mirdask.text import suggest

Names = str | list[str] | tuple[str, ...]
NamedSettings = Mapping[str, Mapping[str, Any]]

_SEGMENT_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.=-]{0,199}")
_MOST_SEGMENTS = 2_000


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

    @classmethod
    def parse(cls, values: Mapping[str, Any]) -> Self:
        """From the `analysis`, `features` and `segments` sections of a job or a stored table."""
        analysis = AnalysisSettings.parse(values.get("analysis", {}), "analysis")
        features = named_tables(values.get("features", DEFAULT_FAMILIES), "features")
        families = {name: _family(name, table, analysis.grid) for name, table in features.items()}
        segments: dict[str, Method] = {}
        for name, table in named_tables(values.get("segments", "full"), "segments").items():
            segments.update(_expand(name, table))
        # A fixed order makes `osc,mfcc` and `mfcc,osc` the same table.
        ordered = {name: families[name] for name in FAMILIES if name in families}
        return cls(analysis, ordered, segments)

    def as_dict(self) -> dict[str, Any]:
        """Every setting spelled out, so that a later change of defaults alters nothing stored."""
        method_names = {target.rpartition(":")[2]: name for name, target in METHODS.items()}
        return {
            "analysis": self.analysis.model_dump(mode="json"),
            "features": {name: one.model_dump(mode="json") for name, one in self.features.items()},
            "segments": {
                name: {"method": method_names[type(one).__name__], **one.model_dump(mode="json")}
                for name, one in self.segments.items()
            },
        }

    def as_json(self) -> str:
        return json.dumps(self.as_dict(), separators=(",", ":"))

    def columns(self) -> list[str]:
        return [
            f"{name}_{column}"
            for name, family in self.features.items()
            for column in family.columns(self.analysis.grid)
        ]

    def narrowed(self, families: Collection[str], segments: Collection[str]) -> Self:
        """These settings with only some of their families and segments."""
        return replace(
            self,
            features={name: one for name, one in self.features.items() if name in families},
            segments={name: one for name, one in self.segments.items() if name in segments},
        )

    def differences(self, stored: "ExtractionSettings") -> list[str]:
        """One phrase for each setting that differs from a table's."""
        return list(_differences(self.as_dict(), stored.as_dict(), ""))


def split_names(names: Names) -> list[str]:
    """`"a, b"`, `"a+b"` or `["a", "b"]` as a list without repeats."""
    listed = re.split("[,+]", names) if isinstance(names, str) else names
    return list(dict.fromkeys(name.strip() for name in listed if name.strip()))


def named_tables(section: object, where: str) -> dict[str, Any]:
    """A section as {name: settings}. A plain list of names stands for their defaults."""
    if isinstance(section, str) or (
        isinstance(section, list | tuple) and all(isinstance(name, str) for name in section)
    ):
        section = {name: {} for name in split_names(section)}
    if not isinstance(section, Mapping) or not section:
        raise UsageError(f"{where} must name at least one choice, as a list or as [{where}.NAME].")
    for name, table in section.items():
        if not isinstance(table, Mapping):
            raise UsageError(f"{where}.{name} must be a table, written [{where}.{name}].")
    return dict(section)


def _family(name: str, table: Mapping[str, Any], grid: Grid) -> Family:
    family = family_class(name).parse(table, f"features.{name}")
    try:
        family.check(grid)
    except ValueError as error:
        raise UsageError(f"features.{name}: {error}.") from None
    return family


def _expand(name: str, table: Mapping[str, Any]) -> Iterator[tuple[str, Method]]:
    """One segment, or one for each combination of the settings that are given as lists."""
    if not _SEGMENT_NAME.fullmatch(name):
        raise UsageError(f"Segment name {name!r} must be letters, digits and _ . = - only.")
    values = dict(table)
    method = values.pop("method", name)
    if "method" in table and str(method) not in METHODS:
        raise UsageError(f"segments.{name}.method cannot be {method!r}. {suggest(method, METHODS)}")
    swept = {key: value for key, value in values.items() if isinstance(value, list)}
    if not 1 <= prod(map(len, swept.values())) <= _MOST_SEGMENTS:
        raise UsageError(f"The lists in segments.{name} must give 1 to {_MOST_SEGMENTS} segments.")
    for combination in product(*swept.values()):
        chosen = dict(zip(swept, combination, strict=True))
        segment = method_class(method).parse(values | chosen, f"segments.{name}")
        yield ".".join([name, *(f"{key}={value}" for key, value in chosen.items())]), segment


def _differences(wanted: Any, stored: Any, path: str) -> Iterator[str]:
    if isinstance(wanted, dict) and isinstance(stored, dict):
        for key in {**stored, **wanted}:
            if key not in wanted:
                yield f"{path}{key} is in the table but not asked for"
            elif key not in stored:
                yield f"{path}{key} is asked for but not in the table"
            else:
                yield from _differences(wanted[key], stored[key], f"{path}{key}.")
    elif wanted != stored:
        yield f"{path[:-1]} is {wanted} but the table has {stored}"
