"""What every feature family provides, and computing several of them together."""

import math
from abc import abstractmethod
from collections.abc import Iterable, Mapping
from typing import Annotated, ClassVar, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field

from mirdask import row_warnings
from mirdask.arrays import Floats
from mirdask.features.analysis import Analysis, Grid, Series, TooShortError
from mirdask.settings import Settings

ModulationWindow = Annotated[int, Field(ge=4, le=8192, multiple_of=2)]
ModulationShift = Annotated[int, Field(ge=1, le=8192)]
ExcerptSeconds = Annotated[float, Field(ge=1, le=600)]
#: The type of each column that holds no number.
Kinds = dict[str, Literal["text", "bytes"]]


class Values(NamedTuple):
    """What a family with `other_columns` computes. None is null."""

    numbers: Floats
    others: tuple[str | bytes | None, ...] = ()


class Family(Settings):
    """A family's settings, and its array-in, array-out call."""

    #: How the names start of columns that hold magnitudes, whose logarithm a model may take.
    magnitudes: ClassVar[tuple[str, ...]] = ()
    #: Whether close values mean one recording. Two quiet pieces have much the same contrast.
    tells_recordings: ClassVar[bool] = False
    #: Whether NaN is an answer, as for the tempo of a drone, and so needs no warning.
    may_be_null: ClassVar[bool] = False
    #: By column, the value that a model is fed for such an answer. Others leave the track out.
    stand_ins: ClassVar[Mapping[str, float]] = {}
    #: Whether it is about the sound. If not, no model is fed it unless it is named.
    is_acoustic: ClassVar[bool] = True

    @abstractmethod
    def columns(self, grid: Grid) -> list[str]:
        """Names of the values, without the family's prefix."""

    @abstractmethod
    def compute(self, analysis: Analysis) -> Floats | Values:
        """One value a column. Raises TooShortError when the signal cannot fill a window."""

    def other_columns(self, grid: Grid) -> Kinds:
        """Columns of text or bytes, which no model is fed."""
        return {}

    def needs(self, grid: Grid) -> list[Series]:
        """Series of the whole signal that `compute` reads, so that one pass can make them all."""
        return []

    def meters(self) -> list[type]:
        """Classes whose `add(samples, scale, rate, layout)` is to be given the source's own blocks.

        `compute` finds their instances in `analysis.origin.meters`.
        """
        return []

    def seconds_read(self) -> float:
        """How much of a signal `compute` reads, if that is only `analysis.central(seconds)`."""
        return math.inf

    def reads_the_file(self) -> bool:
        """Whether it needs what only decoding the whole file finds, even for a segment."""
        return bool(self.meters())

    def check(self, grid: Grid) -> None:
        """Raise ValueError if these settings cannot work on `grid`."""

    def resolved(self) -> Self:
        """These settings with whatever must be looked up, such as the revision of some weights.

        It is called before extracting, never for reading. The result is what a table records.
        """
        return self

    def fetch(self) -> None:
        """Download what `compute` needs. It is called on each machine before the first track."""

    def memory_mb(self) -> float:
        """What each worker process holds for this family, beside the track."""
        return 0

    def runs_foreign_code(self) -> bool:
        """If so, a saved model cannot ask for this family: only the user can."""
        return False


class CentralFamily(Family):
    """A family that reads only the middle of a signal."""

    seconds: ExcerptSeconds = 60.0

    def seconds_read(self) -> float:
        return self.seconds


def numbered(number: int, *stems: str) -> list[str]:
    """`a_0 … a_n, b_0 … b_n` for the stems a and b."""
    return [f"{stem}_{index}" for stem in stems for index in range(number)]


def needs_of(families: Iterable[Family], grid: Grid) -> list[Series]:
    return [series for family in families for series in family.needs(grid)]


class Computed(NamedTuple):
    #: All the families' numbers as float32, NaN where there is none.
    numbers: Floats
    others: tuple[str | bytes | None, ...]
    warnings: list[str]
    #: If the signal is too short for every family, the least that one needs.
    needed_seconds: float | None


def compute_families(analysis: Analysis, families: Mapping[str, Family]) -> Computed:
    numbers, others, warnings, needed = [], list[str | bytes | None](), [], []
    with np.errstate(all="ignore"):
        analysis.prepare(needs_of(families.values(), analysis.grid))
        for name, family in families.items():
            try:
                result = family.compute(analysis)
            except TooShortError as error:
                numbers.append(np.full(len(family.columns(analysis.grid)), np.nan, np.float32))
                others += [None] * len(family.other_columns(analysis.grid))
                warnings.append(row_warnings.too_short(name, error.seconds))
                needed.append(error.seconds)
                continue
            values = result if isinstance(result, Values) else Values(result)
            own = values.numbers.astype(np.float32)
            if not np.isfinite(own).all():
                own[~np.isfinite(own)] = np.nan
                if not family.may_be_null:
                    warnings.append(row_warnings.overflowed(name))
            numbers.append(own)
            others += values.others
    least = min(needed) if len(needed) == len(families) else None
    return Computed(np.concatenate(numbers), tuple(others), warnings, least)
