"""What every feature family provides, and computing several families together."""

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

#: The length of the windows of a modulation spectrum, in frames.
ModulationWindow = Annotated[int, Field(ge=4, le=8192, multiple_of=2)]
#: The frames from the start of one such window to the start of the next.
ModulationShift = Annotated[int, Field(ge=1, le=8192)]
ExcerptSeconds = Annotated[float, Field(ge=1, le=600)]
#: The name and type of each column that holds no number.
Kinds = dict[str, Literal["text", "bytes"]]


class Values(NamedTuple):
    """What `Family.compute` returns if the family has columns of text or bytes.

    Attributes
    ----------
    numbers : ndarray of the shape (columns,)
        One value for each name in `Family.columns`. NaN is stored as null.
    others : tuple of str, bytes or None
        One value for each name in `Family.other_columns`, in that order. None is stored as null.

    Examples
    --------
    >>> import numpy as np
    >>> class Level(mirdask.Family):
    ...     def columns(self, grid):
    ...         return ["peak"]
    ...
    ...     def other_columns(self, grid):
    ...         return {"verdict": "text"}
    ...
    ...     def compute(self, analysis):
    ...         peak = np.abs(analysis.samples[:]).max()
    ...         return mirdask.Values(np.array([peak]), ("loud" if peak > 0.9 else "quiet",))
    >>> mirdask.compute_features(np.tile([0.5, -0.5], 11_025), 22_050, features=[Level()])
    {'level_peak': 0.5, 'level_verdict': 'quiet'}
    """

    numbers: Floats
    others: tuple[str | bytes | None, ...] = ()


class Family(Settings):
    """A group of feature columns: its settings, and how to compute its values from a signal.

    A subclass must define two methods. `columns` names the values, and `compute` returns them for
    one segment of one track. Every other method has a default that suits most families.

    Declare each setting as an annotated class attribute with a default. A family is a pydantic
    model, so its settings are validated and immutable. A job file gives them under
    `[features.NAME]`, and a table records them, so they must survive being written as JSON.
    `mirdask.check_family` tests a new family. `help(mirdask.Analysis)` describes the signal that
    `compute` receives, and `help(mirdask.Grid)` the argument of `columns`.

    The attributes below are not settings. To change one, assign it in the subclass without an
    annotation, as in `tells_recordings = True`.

    Attributes
    ----------
    magnitudes : tuple of str, default ()
        The prefixes of the names in `columns` that hold magnitudes. A model with the setting
        `log_magnitudes` takes the logarithm of those columns.
    tells_recordings : bool, default False
        Whether nearly equal values mean that two tracks are the same recording. Training then uses
        the family to find duplicates. This is false of spectral contrast, for example, which is
        much the same in any two quiet pieces.
    may_be_null : bool, default False
        Only for built-in families. Whether NaN is a valid answer, as for the tempo of a drone. If
        not, a value that is not finite adds a warning to its row.
    stand_ins : mapping of str to float, default {}
        Only for built-in families. For a name in `columns`, the value that a model is given where
        that column is null. A null in any other column leaves the track out of training.
    is_acoustic : bool, default True
        Only for built-in families. Whether the family describes the sound. If not, no model is
        given its columns unless the user names the family.

    Examples
    --------
    >>> import numpy as np
    >>> class Level(mirdask.Family):
    ...     percentile: float = 95
    ...
    ...     def columns(self, grid):
    ...         return ["typical", "peak"]
    ...
    ...     def compute(self, analysis):
    ...         return np.percentile(np.abs(analysis.samples[:]), [self.percentile, 100])
    >>> signal = np.tile([0.25, -0.25, 0.25, -0.5], 11_025)
    >>> mirdask.compute_features(signal, 22_050, features=[Level(percentile=50)])
    {'level_typical': 0.25, 'level_peak': 0.5}
    """

    magnitudes: ClassVar[tuple[str, ...]] = ()
    tells_recordings: ClassVar[bool] = False
    may_be_null: ClassVar[bool] = False
    stand_ins: ClassVar[Mapping[str, float]] = {}
    is_acoustic: ClassVar[bool] = True

    @abstractmethod
    def columns(self, grid: Grid) -> list[str]:
        """Return the names of the columns that hold numbers. A subclass must define this.

        The table puts the family's name in front: `mean_0` of `mfcc` becomes `mfcc_mean_0`. The
        names may depend on the settings and on `grid`, but not on the track.
        """

    @abstractmethod
    def compute(self, analysis: Analysis) -> Floats | Values:
        """Return the values of one signal. A subclass must define this.

        The result has the shape (columns,), and is stored as float32. A family that has
        `other_columns` returns `Values` instead. Raise `TooShortError` if the signal is too short.
        """

    def other_columns(self, grid: Grid) -> Kinds:
        """Return the columns that hold no numbers, as `{name: "text"}` or `{name: "bytes"}`.

        No model is given these columns.
        """
        return {}

    def needs(self, grid: Grid) -> list[Series]:
        """Return the series of the whole signal that `compute` will ask for.

        This only saves time: one pass over the signal then makes the series of all families.
        """
        return []

    def meters(self) -> list[type]:
        """Return classes that measure the file as it is decoded, before mixing and resampling.

        mirdask makes one instance of each class for a file, and calls its method
        `add(samples, scale, rate, layout)` with each block. `samples` has the shape
        (channels, samples), multiplying it by `scale` puts full scale at ±1, `rate` is in Hz, and
        `layout` names the channels. `compute` finds the instances in `analysis.origin.meters`.
        """
        return []

    def seconds_read(self) -> float:
        """Return how many seconds from the middle of a signal `compute` reads.

        The default, infinity, means all of it. A built-in family that reads only
        `analysis.central(seconds)` returns `seconds`, so that less of a long file is decoded.
        """
        return math.inf

    def reads_the_file(self) -> bool:
        """Return whether the whole file must be decoded, even for a short segment.

        Only a built-in family can override this. For a user's family, having `meters` decides.
        """
        return bool(self.meters())

    def check(self, grid: Grid) -> None:
        """Raise `ValueError` if these settings cannot work on `grid`."""

    def resolved(self) -> Self:
        """Return these settings with whatever must be looked up, such as a model's revision.

        mirdask calls this before extracting, and never for reading. A table records the result.
        """
        return self

    def fetch(self) -> None:
        """Download what `compute` needs. It is called on each machine before the first track."""

    def memory_mb(self) -> float:
        """Return the megabytes that each worker holds for this family, beside the track."""
        return 0

    def runs_foreign_code(self) -> bool:
        """Return whether these settings run code that is not part of mirdask.

        If so, a table or a saved model cannot ask for the family. Only the user can.
        """
        return False


class CentralFamily(Family):
    """A family that reads only the middle `seconds` of a signal.

    A subclass's `compute` must read the signal through `analysis.central(self.seconds)`.
    """

    seconds: ExcerptSeconds = 60.0

    def seconds_read(self) -> float:
        return self.seconds


def numbered(number: int, *stems: str) -> list[str]:
    """Return `number` column names for each stem: `a_0, a_1, b_0, b_1` for 2, "a" and "b"."""
    return [f"{stem}_{index}" for stem in stems for index in range(number)]


def needs_of(families: Iterable[Family], grid: Grid) -> list[Series]:
    """Return the series that the families need. A shared series is listed once for each."""
    return [series for family in families for series in family.needs(grid)]


class Computed(NamedTuple):
    """The values of several families for one signal, in the order of the families."""

    #: The numbers as float32, with NaN where there is no value.
    numbers: Floats
    #: The values of the columns of text or bytes.
    others: tuple[str | bytes | None, ...]
    warnings: list[str]
    #: If the signal is too short for every family, the seconds that the least demanding one needs.
    needed_seconds: float | None


def compute_families(analysis: Analysis, families: Mapping[str, Family]) -> Computed:
    """Compute the values of `families`, which are given by name, for one signal.

    A family for which the signal is too short gives nulls and a warning. Values that are not
    finite become NaN, with a warning unless the family says that it `may_be_null`.
    """
    numbers: list[Floats] = []
    others: list[str | bytes | None] = []
    warnings: list[str] = []
    needed_seconds: list[float] = []
    with np.errstate(all="ignore"):
        analysis.prepare(needs_of(families.values(), analysis.grid))
        for name, family in families.items():
            try:
                result = family.compute(analysis)
            except TooShortError as error:
                numbers.append(np.full(len(family.columns(analysis.grid)), np.nan, np.float32))
                others += [None] * len(family.other_columns(analysis.grid))
                warnings.append(row_warnings.too_short(name, error.seconds))
                needed_seconds.append(error.seconds)
                continue
            values = result if isinstance(result, Values) else Values(result)
            rounded = values.numbers.astype(np.float32)
            if not np.isfinite(rounded).all():
                rounded[~np.isfinite(rounded)] = np.nan
                if not family.may_be_null:
                    warnings.append(row_warnings.overflowed(name))
            numbers.append(rounded)
            others += values.others
    is_too_short_for_all = len(needed_seconds) == len(families)
    least = min(needed_seconds) if is_too_short_for_all else None
    return Computed(np.concatenate(numbers), tuple(others), warnings, least)
