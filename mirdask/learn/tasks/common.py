"""What the tasks' results have in common, and resampling whole groups."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from mirdask.arrays import Bools, Floats, Ints
from mirdask.notebook import Tabular

_RESAMPLES, _FEWEST_RESAMPLES, _RESAMPLED_CELLS = 400, 60, 200_000_000


class HeldOut(NamedTuple):
    """A model's scores for tracks that it had not seen."""

    rows: Ints
    scores: Floats
    #: For tagging: which scores passed their thresholds.
    chosen: Bools | None = None


@dataclass(frozen=True, kw_only=True)
class Scored(Tabular):
    """One comparison's scores."""

    #: The field that the interval, the baseline and the difference are about, and its name.
    measure: ClassVar[str]
    title: ClassVar[str]

    features: list[str]
    segment: str
    model: str
    group_by: str
    protocol: str
    splits: int
    tracks: int
    groups: int
    #: 95%, for new groups.
    interval: tuple[float, float]
    #: What the best constant answer would score.
    baseline: float = 0.0
    task: str = "classification"
    #: This score less the headline's, on the same tracks, with its own 95% interval.
    difference: float | None = None
    difference_interval: tuple[float, float] | None = None

    @property
    def score(self) -> float:
        return float(getattr(self, self.measure))

    def summary(self) -> dict[str, Any]:
        """The fields that fit one row of a table."""
        row: dict[str, Any] = {}
        for name, value in asdict(self).items():
            if name.endswith("interval"):
                row[f"{name}_low"], row[f"{name}_high"] = value or (None, None)
            elif name == "features" or not isinstance(value, list | dict):
                row[name] = "+".join(value) if name == "features" else value
        return row


def reach(measure: Callable[[Floats], float], groups: Ints, width: int, seed: int) -> float:
    """Half of a 95% interval for `measure(weights of the rows)`, by resampling whole groups.

    The resamples give only the spread. Student's t allows for there being few groups.
    """
    from scipy.special import stdtrit

    codes = np.unique(groups, return_inverse=True)[1]
    number, random = int(codes.max()) + 1, np.random.default_rng(seed)
    if number < 2:
        return np.inf
    draws = np.clip(_RESAMPLED_CELLS // (len(groups) * width), _FEWEST_RESAMPLES, _RESAMPLES)
    times = (
        np.bincount(random.integers(number, size=number), minlength=number) for _ in range(draws)
    )
    with np.errstate(all="ignore"):
        values = np.array([measure(one[codes].astype(float)) for one in times])
    spread = np.std(values[np.isfinite(values)]) if np.isfinite(values).any() else np.inf
    return float(stdtrit(number - 1, 0.975) * spread * np.sqrt(number / (number - 1)))
