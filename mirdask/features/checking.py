"""What every family must do, as a check that its author can run."""

import numpy as np

from mirdask.arrays import Floats
from mirdask.errors import UsageError
from mirdask.features.analysis import Analysis, Grid, Origin
from mirdask.features.family import Family, compute_families


def check_family(family: Family, *, seconds: float = 20.0) -> None:
    """Try a family on made-up signals, for what a table needs of it.

    Parameters
    ----------
    family : Family
        An instance, with its settings.
    seconds : float, default 20
        The length of those signals.

    Raises
    ------
    UsageError
        It names what the family does wrong.

    Examples
    --------
    >>> class Peak(mirdask.Family):
    ...     def columns(self, grid):
    ...         return ["level"]
    ...
    ...     def compute(self, analysis):
    ...         return abs(analysis.samples[:]).max(keepdims=True)
    >>> mirdask.check_family(Peak())
    """
    family, grid, name = family.resolved(), Grid(), type(family).__name__

    def require(holds: object, what: str) -> None:
        if not holds:
            raise UsageError(f"{name} {what}.")

    family.check(grid)
    names = [*family.columns(grid), *family.other_columns(grid)]
    require(names and len(set(names)) == len(names), "must have columns, each with its own name")
    again = type(family).parse(family.model_dump(mode="json"), name)
    require(again == family, "must have settings that survive being written as JSON")
    time = np.arange(round(seconds * grid.sample_rate)) / grid.sample_rate
    noise = np.random.default_rng(0).standard_normal(len(time)) * np.exp(-20 * (time % 0.5))
    music = (0.2 * np.sin(2 * np.pi * 220 * time) + 0.2 * noise).astype(np.float32)
    for signal in (music, music[:100], np.zeros_like(music)):
        given = signal.copy()
        first, second = (
            compute_families(_heard(given, grid, one), {"it": one}) for one in (family, again)
        )
        require(np.array_equal(given, signal), "must not change the signal")
        width = len(first.numbers) + len(first.others)
        require(width == len(names), f"gave {width} values for {len(names)} columns")
        same = np.array_equal(first.numbers, second.numbers, equal_nan=True)
        require(same and first.others == second.others, "must give the same values every time")


def _heard(signal: Floats, grid: Grid, family: Family) -> Analysis:
    analysis, meters = Analysis(signal, grid), {kind: kind() for kind in family.meters()}
    for meter in meters.values():
        meter.add(signal[None], 1.0, grid.sample_rate, ())
    analysis.origin = Origin([(0, len(signal) / grid.sample_rate)], meters)
    return analysis
