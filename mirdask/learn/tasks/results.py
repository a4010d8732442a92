"""What the results of all learning tasks have in common."""

from dataclasses import asdict, dataclass
from typing import Any, ClassVar, NamedTuple

from mirdask.arrays import Bools, Floats, Ints
from mirdask.notebook import Tabular


class HeldOut(NamedTuple):
    """The scores that models gave to tracks that they had not been trained on.

    It holds the test sides of all the splits in order, so a track may come up several times.
    """

    #: The track of each test, as a position among the usable tracks.
    rows: Ints
    #: (tests, labels).
    scores: Floats
    #: For tagging, (tests, tags): which scores passed their thresholds.
    chosen: Bools | None = None


@dataclass(frozen=True, kw_only=True)
class Scored(Tabular):
    """The result of one comparison on one split scheme. The fields are keys of scores.json.

    Each learning task has a subclass, which adds the task's measures as fields. It also sets
    `measure` and `title`, and defines `records`, the rows that a notebook shows.
    """

    #: The field with the main measure, which the interval, baseline and difference are about.
    measure: ClassVar[str]
    #: The name of the main measure, for display.
    title: ClassVar[str]

    features: list[str]
    segment: str
    model: str
    #: The column whose groups were kept apart, or "none".
    group_by: str
    protocol: str
    #: The numbers of splits, and of the distinct tracks and groups that they tested.
    splits: int
    tracks: int
    groups: int
    #: The 95% interval of the score on new groups.
    interval: tuple[float, float]
    #: What the best constant answer would score.
    baseline: float = 0.0
    task: str = "classification"
    #: This score minus the headline's on the same tracks, with its own 95% interval.
    difference: float | None = None
    difference_interval: tuple[float, float] | None = None

    @property
    def score(self) -> float:
        """The value of the main measure."""
        return float(getattr(self, self.measure))

    def summary(self) -> dict[str, Any]:
        """Return the fields that fit into one row of a table. An interval takes two columns."""
        row: dict[str, Any] = {}
        for name, value in asdict(self).items():
            if name == "features":
                row[name] = "+".join(value)
            elif name.endswith("interval"):
                row[f"{name}_low"], row[f"{name}_high"] = value or (None, None)
            elif not isinstance(value, list | dict):
                row[name] = value
        return row
