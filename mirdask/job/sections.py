"""The `features` and `segments` sections of a job, in any of the ways that they can be written."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from math import prod
from typing import Any

from mirdask.errors import UsageError
from mirdask.features import FAMILIES, family_class
from mirdask.features.analysis import Grid
from mirdask.features.family import Family
from mirdask.features.user_family import UserFamily
from mirdask.messages import suggest
from mirdask.plugins.loading import FAMILY_GROUP, NAME, SUMMARISER_GROUP, installed, named
from mirdask.summary import METHODS, method_class
from mirdask.summary.method import Method
from mirdask.summary.user_method import UserMethod

#: Names, or for families and segments also functions, classes and `FILE.py:NAME`.
Names = str | Sequence[Any]
NamedSettings = Mapping[str, Any]

_SEGMENT_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.=-]{0,199}")
_MOST_SEGMENTS = 2_000


def split_names(names: Names) -> list[str]:
    """`"a, b"`, `"a+b"` or `["a", "b"]` as a list of plain names without repeats."""
    return list(dict.fromkeys(named(choice)[0] for choice in _choices(names)))


def _choices(names: Any) -> list[Any]:
    if not isinstance(names, str | list | tuple):
        return [names]
    listed = re.split(r",|\+(?![^,+]*/)", names) if isinstance(names, str) else names
    stripped = (choice.strip() if isinstance(choice, str) else choice for choice in listed)
    return [choice for choice in stripped if not isinstance(choice, str) or choice]


def _is_choice(value: object) -> bool:
    return isinstance(value, str | Family | Method) or callable(value)


def named_tables(section: object, where: str) -> dict[str, Any]:
    """A section as {name: settings}. A plain list of names stands for their defaults."""
    pairs: list[tuple[Any, Any]] = []
    if isinstance(section, Mapping):
        pairs = list(section.items())
    elif all(map(_is_choice, _choices(section))):
        pairs = [(choice, {}) for choice in _choices(section)]
    if not pairs:
        raise UsageError(f"{where} must name at least one choice, as a list or as [{where}.NAME].")
    tables: dict[str, Any] = {}
    for choice, table in pairs:
        name, code = named(choice)
        if _is_choice(table) and (not isinstance(table, str) or ":" in table):
            code, table = table, {}
        if not isinstance(table, Mapping):
            raise UsageError(f"{where}.{name} must be a table, written [{where}.{name}].")
        table = table if code is None else {"code": code, **table}
        if tables.setdefault(name, table) != table:
            raise UsageError(f"Two {where} are called {name!r}. Write one as OTHER=FILE.py:{name}.")
    return tables


def parse_family(name: str, table: Mapping[str, Any], grid: Grid) -> Family:
    if "code" not in table and name not in FAMILIES and name in installed(FAMILY_GROUP):
        table = {"code": installed(FAMILY_GROUP)[name], **table}
    if "code" in table:
        if not NAME.fullmatch(name):
            raise UsageError(f"Family name {name!r} must be letters, digits and _ only.")
        return UserFamily.of(name, table, f"features.{name}")
    family = family_class(name).parse(table, f"features.{name}")
    try:
        family.check(grid)
    except ValueError as error:
        raise UsageError(f"features.{name}: {error}.") from None
    return family


def parse_segments(name: str, table: Mapping[str, Any]) -> Iterator[tuple[str, Method]]:
    """One segment, or one for each combination of the settings that are given as lists."""
    if not _SEGMENT_NAME.fullmatch(name):
        raise UsageError(f"Segment name {name!r} must be letters, digits and _ . = - only.")
    values, where = dict(table), f"segments.{name}"
    method = values.pop("method", name)
    if "code" not in values and str(method) not in METHODS:
        plugins = installed(SUMMARISER_GROUP)
        if str(method) in plugins:
            values["code"] = plugins[method]
        elif "method" in table:
            raise UsageError(
                f"{where}.method cannot be {method!r}. {suggest(method, [*METHODS, *plugins])}"
            )
    swept = {key: value for key, value in values.items() if isinstance(value, list)}
    if not 1 <= prod(map(len, swept.values())) <= _MOST_SEGMENTS:
        raise UsageError(f"The lists in {where} must give 1 to {_MOST_SEGMENTS} segments.")
    for combination in product(*swept.values()):
        chosen = dict(zip(swept, combination, strict=True))
        whole = ".".join([name, *(f"{key}={value}" for key, value in chosen.items())])
        if "code" in values:
            yield whole, UserMethod.of(whole, values | chosen, where)
        else:
            yield whole, method_class(method).parse(values | chosen, where)
