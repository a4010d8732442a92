"""What every feature family provides, and computing several of them together."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field

from mirdask.arrays import Floats
from mirdask.features.analysis import Analysis, Grid, Series, TooShortError
from mirdask.settings import Settings

ModulationWindow = Annotated[int, Field(ge=4, le=8192, multiple_of=2)]
ModulationShift = Annotated[int, Field(ge=1, le=8192)]
ExcerptSeconds = Annotated[float, Field(ge=1, le=600)]


class Family(Settings):
    """A family's settings, and its array-in, array-out call."""

    #: How the names start of columns that hold magnitudes, whose logarithm a model may take.
    magnitudes: ClassVar[tuple[str, ...]] = ()
    #: Whether close values mean one recording. Two quiet pieces have much the same contrast.
    tells_recordings: ClassVar[bool] = False

    @abstractmethod
    def columns(self, grid: Grid) -> list[str]:
        """Names of the values, without the family's prefix."""

    @abstractmethod
    def compute(self, analysis: Analysis) -> Floats:
        """One value a column. Raises TooShortError when the signal cannot fill a window."""

    def needs(self, grid: Grid) -> list[Series]:
        """Series of the whole signal that `compute` reads, so that one pass can make them all."""
        return []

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


def numbered(number: int, *stems: str) -> list[str]:
    """`a_0 … a_n, b_0 … b_n` for the stems a and b."""
    return [f"{stem}_{index}" for stem in stems for index in range(number)]


def needs_of(families: Iterable[Family], grid: Grid) -> list[Series]:
    return [series for family in families for series in family.needs(grid)]


def compute_families(
    analysis: Analysis, families: Mapping[str, Family]
) -> tuple[Floats, list[str]]:
    """All the families' values as float32, NaN where there is none, and a warning for each gap.

    Raises TooShortError when the signal is too short for every family.
    """
    parts, warnings, needed = [], [], []
    with np.errstate(all="ignore"):
        analysis.prepare(needs_of(families.values(), analysis.grid))
        for name, family in families.items():
            try:
                values = family.compute(analysis).astype(np.float32)
            except TooShortError as error:
                values = np.full(len(family.columns(analysis.grid)), np.nan, np.float32)
                warnings.append(f"{name} is null: it needs {error.seconds:.2f} s of audio")
                needed.append(error.seconds)
            else:
                if not np.isfinite(values).all():
                    values[~np.isfinite(values)] = np.nan
                    warnings.append(f"some {name} values overflowed and are null")
            parts.append(values)
    if len(needed) == len(families):
        raise TooShortError(min(needed))
    return np.concatenate(parts), warnings
