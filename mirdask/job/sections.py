"""The `features` and `segments` sections of a job, in any of the ways that they can be written.

A *choice* is one family or segment as the user gives it: a name, a reference such as
`mine.py:level`, a function, a class or an instance. A section is a single choice, a text or a list
of choices, or a mapping from choices to their tables of settings.
"""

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
from mirdask.plugins.loading import FAMILY_GROUP, NAME, SUMMARISER_GROUP, installed, name_and_code
from mirdask.summary import METHODS, method_class
from mirdask.summary.method import Method
from mirdask.summary.user_method import UserMethod

#: Names, or for families and segments also functions, classes and `FILE.py:NAME`.
Names = str | Sequence[Any]
#: A table of settings, or some code, for each name.
NamedSettings = Mapping[str, Any]

#: A comma or a plus, unless the plus is in the name of a folder, as in `c++/mine.py:level`.
_SEPARATOR = re.compile(r",|\+(?![^,+]*/)")
_SEGMENT_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.=-]{0,199}")
_MOST_SEGMENTS = 2_000


def split_names(names: Names) -> list[str]:
    """Return `"a, b"`, `"a+b"` or `["a", "b"]` as a list of plain names without repeats."""
    return list(dict.fromkeys(name_and_code(choice)[0] for choice in _choices(names)))


def _choices(names: Any) -> list[Any]:
    """Return a text, a list or a single choice as a list of choices. Blank names are left out."""
    if not isinstance(names, str | list | tuple):
        return [names]
    listed = _SEPARATOR.split(names) if isinstance(names, str) else names
    choices = []
    for choice in listed:
        if not isinstance(choice, str):
            choices.append(choice)
        elif choice.strip():
            choices.append(choice.strip())
    return choices


def _is_choice(value: object) -> bool:
    return isinstance(value, str | Family | Method) or callable(value)


def _is_code(value: object) -> bool:
    """Return whether a value is user code or a reference to it, and not just a name."""
    return ":" in value if isinstance(value, str) else _is_choice(value)


def named_tables(section: object, where: str) -> dict[str, Any]:
    """Return a section, however it is written, as a table of settings for each name.

    A choice without settings gets an empty table, which stands for its defaults. User code goes
    into its table under the key `code`.
    """
    entries: list[tuple[Any, Any]] = []
    if isinstance(section, Mapping):
        entries = list(section.items())
    elif all(map(_is_choice, _choices(section))):
        entries = [(choice, {}) for choice in _choices(section)]
    if not entries:
        raise UsageError(f"{where} must name at least one choice, as a list or as [{where}.NAME].")
    tables: dict[str, Any] = {}
    for choice, table in entries:
        name, code = name_and_code(choice)
        if _is_code(table):  # as in {"peak": function}
            code = table
            table = {}
        if not isinstance(table, Mapping):
            raise UsageError(f"{where}.{name} must be a table, written [{where}.{name}].")
        if code is not None:
            table = {"code": code, **table}
        if tables.setdefault(name, table) != table:
            raise UsageError(f"Two {where} are called {name!r}. Write one as OTHER=FILE.py:{name}.")
    return tables


def parse_family(name: str, table: Mapping[str, Any], grid: Grid) -> Family:
    """Validate the settings of one family, without running any user code.

    The family is the table's `code` if it has any. Otherwise it is the built-in family of that
    name, or failing that an installed plugin.
    """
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
    """Validate one table of `[segments]`, and yield the name and method of each of its segments.

    The key `method` defaults to `name`. Settings that are given as lists make a *sweep*: one
    segment for each combination of their values, with a name such as `short.vocabulary=10`.
    """
    if not _SEGMENT_NAME.fullmatch(name):
        raise UsageError(f"Segment name {name!r} must be letters, digits and _ . = - only.")
    where = f"segments.{name}"
    values = dict(table)
    method = values.pop("method", name)
    if "code" not in values and str(method) not in METHODS:
        plugins = installed(SUMMARISER_GROUP)
        if str(method) in plugins:
            values["code"] = plugins[method]
        elif "method" in table:
            raise UsageError(
                f"{where}.method cannot be {method!r}. {suggest(method, [*METHODS, *plugins])}"
            )
    for swept in _combinations(values, where):
        full_name = ".".join([name, *(f"{key}={value}" for key, value in swept.items())])
        if "code" in values:
            yield full_name, UserMethod.of(full_name, values | swept, where)
        else:
            yield full_name, method_class(method).parse(values | swept, where)


def _combinations(values: Mapping[str, Any], where: str) -> Iterator[dict[str, Any]]:
    """Yield each combination of the settings that are lists. Without lists, yield `{}` once."""
    lists = {key: value for key, value in values.items() if isinstance(value, list)}
    if not 1 <= prod(map(len, lists.values())) <= _MOST_SEGMENTS:
        raise UsageError(f"The lists in {where} must give 1 to {_MOST_SEGMENTS} segments.")
    for combination in product(*lists.values()):
        yield dict(zip(lists, combination, strict=True))
