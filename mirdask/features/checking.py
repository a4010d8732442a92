"""What every family must do, as a check that its author can run."""

import numpy as np

from mirdask.arrays import Floats
from mirdask.errors import UsageError
from mirdask.features.analysis import Analysis, Grid, Origin
from mirdask.features.family import Computed, Family, compute_families


def check_family(family: Family, *, seconds: float = 20.0) -> None:
    """Test on synthetic signals that a family does what a table needs of it.

    The family must have columns with distinct names, and settings that survive being written as
    JSON. On music, on a very short signal and on silence, it must give one value for each column,
    give the same values twice, and leave the signal unchanged.

    Parameters
    ----------
    family : Family
        An instance, with its settings.
    seconds : float, default 20
        The length of the music and of the silence.

    Raises
    ------
    UsageError
        If the family fails a test. The message says what it does wrong.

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
    family = family.resolved()
    grid = Grid()
    name = type(family).__name__

    def require(condition: object, complaint: str) -> None:
        if not condition:
            raise UsageError(f"{name} {complaint}.")

    family.check(grid)
    names = [*family.columns(grid), *family.other_columns(grid)]
    require(names and len(set(names)) == len(names), "must have columns, each with its own name")
    restored = type(family).parse(family.model_dump(mode="json"), name)
    require(restored == family, "must have settings that survive being written as JSON")
    for signal in _test_signals(seconds, grid.sample_rate):
        given = signal.copy()
        first = _compute(family, given, grid)
        second = _compute(restored, given, grid)
        require(np.array_equal(given, signal), "must not change the signal")
        width = len(first.numbers) + len(first.others)
        require(width == len(names), f"gave {width} values for {len(names)} columns")
        same = np.array_equal(first.numbers, second.numbers, equal_nan=True)
        require(same and first.others == second.others, "must give the same values every time")


def _test_signals(seconds: float, sample_rate: int) -> list[Floats]:
    """Return a tone with two bursts of noise a second, its first 100 samples, and silence."""
    time = np.arange(round(seconds * sample_rate)) / sample_rate
    noise = np.random.default_rng(0).standard_normal(len(time)) * np.exp(-20 * (time % 0.5))
    music = (0.2 * np.sin(2 * np.pi * 220 * time) + 0.2 * noise).astype(np.float32)
    return [music, music[:100], np.zeros_like(music)]


def _compute(family: Family, signal: Floats, grid: Grid) -> Computed:
    """Compute a family as if `signal` were a whole mono file, which its meters have measured."""
    meters = {kind: kind() for kind in family.meters()}
    for meter in meters.values():
        meter.add(signal[None], 1.0, grid.sample_rate, ())
    analysis = Analysis(signal, grid)
    analysis.origin = Origin([(0, len(signal) / grid.sample_rate)], meters)
    return compute_families(analysis, {"it": family})
