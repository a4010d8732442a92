"""A family from outside: a plain function, or a `Family` of a file or a package."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any, Self

import numpy as np

from mirdask.arrays import Floats
from mirdask.errors import CodeError, UsageError
from mirdask.features.analysis import Analysis, Grid, Series, TooShortError
from mirdask.features.family import Family, Kinds, Values
from mirdask.messages import join_first, plural
from mirdask.plugins.user_code import UserCode

_MOST_COLUMNS = 100_000


class NamesFound(Exception):
    """Raised by a function's first call, when its columns were not known yet."""

    def __init__(self, family: str, names: tuple[str, ...]) -> None:
        super().__init__(family, names)
        self.family, self.names = family, names


class UserFamily(UserCode, Family):
    """It records its columns, so that reading and training need none of its code."""

    #: None until a function has been tried.
    names: tuple[str, ...] | None = None
    others: Kinds | None = None
    logged: tuple[str, ...] = ()
    telling: bool = False

    def build(self, code: Any) -> tuple[Any, dict[str, Any]]:
        where = f"features.{self.name}"
        if isinstance(code, type) and issubclass(code, Family):
            code = code.parse(self.options, where)
        if isinstance(code, Family):
            family = code.resolved()
            options = family.model_dump(mode="json")
            return family, {
                "options": options,
                "logged": family.magnitudes,
                "telling": family.tells_recordings,
            }
        if not callable(code) or isinstance(code, type):
            raise UsageError(f"{self.code} is no function of (signal, sample_rate), and no Family.")
        return partial(code, **self.options), {}

    def on(self, grid: Grid) -> Self:
        """Loaded, and with the columns that a `Family` declares."""
        loaded = self.loaded()
        if not loaded.is_available:
            return self
        with loaded.running(ValueError) as working:
            if not isinstance(working, Family):
                return loaded
            working.check(grid)
            names, others = tuple(working.columns(grid)), working.other_columns(grid)
        return loaded.model_copy(update={"names": names, "others": others or None})

    def columns(self, grid: Grid) -> list[str]:
        return list(self.names or ())

    def other_columns(self, grid: Grid) -> Kinds:
        return self.others or {}

    def needs(self, grid: Grid) -> list[Series]:
        with self.running() as working:
            needed = working.needs(grid) if isinstance(working, Family) else []
        return list(needed)

    def compute(self, analysis: Analysis) -> Floats | Values:
        with self.running(TooShortError) as working:
            if isinstance(working, Family):
                return self._checked(working.compute(analysis))
            # A copy, since the function may well change it.
            result = working(np.array(analysis.samples[:], np.float32), analysis.grid.sample_rate)
        named = dict(self._flattened("", result))
        if not 0 < len(named) <= _MOST_COLUMNS:
            raise CodeError(
                f"{self.name} returned {plural(len(named), 'value')}; summarise over time"
            )
        if self.names is None:
            raise NamesFound(self.name, tuple(named))
        if named.keys() != set(self.names):
            raise CodeError(changed_names(self.name, self.names, tuple(named)))
        return np.array([named[name] for name in self.names])

    def meters(self) -> list[type]:
        with self.running() as working:
            return working.meters() if isinstance(working, Family) else []

    def fetch(self) -> None:
        with self.running() as working:
            if isinstance(working, Family):
                working.fetch()

    def memory_mb(self) -> float:
        if not self.is_available:
            return 0
        with self.running() as working:
            return working.memory_mb() if isinstance(working, Family) else 0

    def runs_foreign_code(self) -> bool:
        return True

    def _checked(self, result: Any) -> Values:
        numbers, others = result if isinstance(result, Values) else (result, ())
        numbers = np.asarray(numbers, np.float64)
        if numbers.shape != (len(self.names or ()),) or len(others) != len(self.others or ()):
            raise CodeError(
                f"{self.name} returned values of the shape {numbers.shape} for "
                f"{plural(len(self.names or ()), 'column')}; make `compute` agree with `columns`"
            )
        return Values(numbers, others)

    def _flattened(self, stem: str, result: Any) -> Iterator[tuple[str, float]]:
        if isinstance(result, Mapping):
            for key, value in result.items():
                yield from self._flattened(f"{stem}_{key}".removeprefix("_"), value)
            return
        what = f"{self.name} returned{f' under {stem!r}' * bool(stem)}"
        try:
            values = np.asarray(np.nan if result is None and stem else result)
        except (ValueError, TypeError, RuntimeError):
            values = np.array(None)
        if values.dtype.kind not in "fiub":
            kind = "complex numbers" if values.dtype.kind == "c" else type(result).__name__
            raise CodeError(f"{what} {kind}; return a number, a vector or a dict of them")
        if values.squeeze().ndim > 1:
            raise CodeError(f"{what} a matrix of the shape {values.shape}; summarise it over time")
        if not values.ndim:
            yield stem, float(values)
        for index, value in enumerate(values.ravel().tolist() if values.ndim else ()):
            yield f"{stem}_{index}".removeprefix("_"), float(value)


def changed_names(family: str, before: tuple[str, ...], now: tuple[str, ...]) -> str:
    differing = join_first(map(repr, sorted(set(before) ^ set(now))), 3)
    what = "length" if len(before) != len(now) else "names"
    return (
        f"{family} returned {plural(len(now), 'value')} for one track and {len(before):,} for "
        f"another, differing in {differing}; its results must not change their {what}, so "
        "summarise over time"
    )
