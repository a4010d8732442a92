"""The adapter that runs a user's function, or a user's `Family`, as a family of a table."""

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
    """The signal that a user's function has shown its columns, which were not known before.

    This is no failure. The caller records `names` in the settings, and computes the track again.
    """

    def __init__(self, family: str, names: tuple[str, ...]) -> None:
        super().__init__(family, names)
        self.family = family
        self.names = names


class UserFamily(UserCode, Family):
    """A family whose values come from a user's function or from a user's `Family`.

    Its fields are stored with the table. They record the columns, so that reading and training need
    none of the user's code. A `Family` declares its columns when it is loaded. A function declares
    none, so its first call raises `NamesFound`.
    """

    #: The columns that hold numbers. None until a function has been called on a track.
    names: tuple[str, ...] | None = None
    #: The columns that hold text or bytes, if there are any.
    others: Kinds | None = None
    #: The `magnitudes` of the user's `Family`.
    logged: tuple[str, ...] = ()
    #: The `tells_recordings` of the user's `Family`.
    telling: bool = False

    def build(self, code: Any) -> tuple[Any, dict[str, Any]]:
        """Return the user's `Family` with its settings, or the function with its keywords bound."""
        if isinstance(code, type) and issubclass(code, Family):
            code = code.parse(self.options, f"features.{self.name}")
        if isinstance(code, Family):
            family = code.resolved()
            return family, {
                "options": family.model_dump(mode="json"),
                "logged": family.magnitudes,
                "telling": family.tells_recordings,
            }
        if not callable(code) or isinstance(code, type):
            raise UsageError(f"{self.code} is no function of (signal, sample_rate), and no Family.")
        return partial(code, **self.options), {}

    def loaded_for(self, grid: Grid) -> Self:
        """Return a loaded copy. A `Family` is also checked on `grid`, and its columns recorded."""
        loaded = self.loaded()
        if not loaded.is_available:
            return self
        with loaded.running(ValueError) as working:
            if not isinstance(working, Family):
                return loaded
            working.check(grid)
            names = tuple(working.columns(grid))
            others = working.other_columns(grid)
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
        """Call the user's code on a signal. A result that fits no table is a `CodeError`."""
        with self.running(TooShortError) as working:
            if isinstance(working, Family):
                return self._checked(working.compute(analysis))
            # The function gets a copy, since it may well change the signal.
            signal = np.array(analysis.samples[:], np.float32)
            result = working(signal, analysis.grid.sample_rate)
        return self._in_column_order(dict(self._flattened("", result)))

    def meters(self) -> list[type]:
        with self.running() as working:
            return working.meters() if isinstance(working, Family) else []

    def fetch(self) -> None:
        with self.running() as working:
            if isinstance(working, Family):
                working.fetch()

    def memory_mb(self) -> float:
        """Return the estimate of the user's `Family`, or 0 for a function or for absent code."""
        if not self.is_available:
            return 0
        with self.running() as working:
            return working.memory_mb() if isinstance(working, Family) else 0

    def runs_foreign_code(self) -> bool:
        return True

    def _checked(self, result: Any) -> Values:
        """Return a `Family`'s result as `Values`, if it has one value for each column."""
        numbers, others = result if isinstance(result, Values) else (result, ())
        numbers = np.asarray(numbers, np.float64)
        if numbers.shape != (len(self.names or ()),) or len(others) != len(self.others or ()):
            raise CodeError(
                f"{self.name} returned values of the shape {numbers.shape} for "
                f"{plural(len(self.names or ()), 'column')}; make `compute` agree with `columns`"
            )
        return Values(numbers, others)

    def _in_column_order(self, named: dict[str, float]) -> Floats:
        """Return a function's values in the order of `names`, which they must match exactly."""
        if not 0 < len(named) <= _MOST_COLUMNS:
            raise CodeError(
                f"{self.name} returned {plural(len(named), 'value')}; summarise over time"
            )
        if self.names is None:
            raise NamesFound(self.name, tuple(named))
        if named.keys() != set(self.names):
            raise CodeError(changed_names(self.name, self.names, tuple(named)))
        return np.array([named[name] for name in self.names])

    def _flattened(self, stem: str, result: Any) -> Iterator[tuple[str, float]]:
        """Yield each number in a function's result, with a name that starts with `stem`.

        A dict adds its keys to the names, and a vector adds its indices: `{"ends": [a, b]}` gives
        `ends_0` and `ends_1`. None inside a dict is NaN.
        """
        if isinstance(result, Mapping):
            for key, value in result.items():
                yield from self._flattened(f"{stem}_{key}".removeprefix("_"), value)
            return
        what = f"{self.name} returned under {stem!r}" if stem else f"{self.name} returned"
        try:
            values = np.asarray(np.nan if result is None and stem else result)
        except (ValueError, TypeError, RuntimeError):
            values = np.array(None)  # an array of objects, which is refused next
        if values.dtype.kind not in "fiub":  # floats, integers and booleans
            kind = "complex numbers" if values.dtype.kind == "c" else type(result).__name__
            raise CodeError(f"{what} {kind}; return a number, a vector or a dict of them")
        if values.squeeze().ndim > 1:
            raise CodeError(f"{what} a matrix of the shape {values.shape}; summarise it over time")
        if values.ndim == 0:
            yield stem, float(values)
            return
        for index, value in enumerate(values.ravel().tolist()):
            yield f"{stem}_{index}".removeprefix("_"), float(value)


def changed_names(family: str, before: tuple[str, ...], now: tuple[str, ...]) -> str:
    """Return the message for a function that gave different columns for two tracks."""
    differing = join_first(map(repr, sorted(set(before) ^ set(now))), 3)
    what = "length" if len(before) != len(now) else "names"
    return (
        f"{family} returned {plural(len(now), 'value')} for one track and {len(before):,} for "
        f"another, differing in {differing}; its results must not change their {what}, so "
        "summarise over time"
    )
