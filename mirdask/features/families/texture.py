"""How the levels of eight mel groups move, spread and move together."""

from itertools import combinations
from typing import ClassVar

import numpy as np

from mirdask.arrays import Floats
from mirdask.features.analysis import Analysis, Grid, Series
from mirdask.features.dsp.mel import MelPower, cepstral_coefficients
from mirdask.features.family import Family, ModulationShift, ModulationWindow, numbered
from mirdask.features.transforms import decibels, mean_and_std, modulation_spectrum

GROUPS = 8
MODULATION_BANDS = 11
PERCENTILES = (5, 25, 75, 95)
CHANGES = 20
_PAIRS = list(combinations(range(GROUPS), 2))


class Texture(Family):
    """Modulation energy, pulse clarity, dynamics, timbre change and coupling between groups.

    Every value comes from level differences, so none depends on the recording's gain.
    """

    tells_recordings: ClassVar = True

    window: ModulationWindow = 512
    shift: ModulationShift = 256

    def columns(self, grid: Grid) -> list[str]:
        pairs = [f"{first}_{second}" for first, second in _PAIRS]
        return [
            *numbered(MODULATION_BANDS, *(f"modulation_{group}" for group in range(GROUPS))),
            *numbered(MODULATION_BANDS, "pulse"),
            *numbered(GROUPS, *(f"level_p{rank}" for rank in PERCENTILES)),
            *numbered(GROUPS, "step_spread", "step_skew", "step_kurtosis"),
            *numbered(CHANGES, "mfcc_change"),
            *(f"{stem}_{pair}" for stem in ("level_coupling", "step_coupling") for pair in pairs),
        ]

    def needs(self, grid: Grid) -> list[Series]:
        return [MelPower(grid)]

    def check(self, grid: Grid) -> None:
        if self.window < 256:
            raise ValueError(f"window must be at least 256 to fill {MODULATION_BANDS} bands")

    def compute(self, analysis: Analysis) -> Floats:
        mel_power = analysis.series(MelPower(analysis.grid), least=self.window)
        pooling = np.repeat(np.eye(GROUPS, dtype=np.float32), mel_power.shape[1] // GROUPS, axis=0)
        levels = decibels(mel_power @ pooling)
        # Digital silence would otherwise outweigh the music in every statistic.
        np.maximum(levels, levels.max(axis=0) - 80, out=levels)
        by_group = np.ascontiguousarray(levels.T)
        steps = by_group[:, 2:] - by_group[:, :-2]  # neighbouring frames overlap; these do not
        ranks = np.percentile(by_group, (50, *PERCENTILES), axis=1)
        mfcc = cepstral_coefficients(mel_power, CHANGES)
        return np.concatenate(
            [
                *self._modulation(levels),
                (ranks[1:] - ranks[0]).ravel(),
                *_shape(steps),
                np.log(mean_and_std(mfcc[2:] - mfcc[:-2])[1] + 1e-3),
                _coupling(by_group),
                _coupling(steps),
            ]
        )

    def _modulation(self, levels: Floats) -> tuple[Floats, Floats]:
        spectrum = modulation_spectrum(levels, self.window, self.shift) + 1e-3
        # Log-spaced from bin 1, widened at the bottom so that every band has a bin.
        edges = np.geomspace(1, spectrum.shape[1] - MODULATION_BANDS, MODULATION_BANDS + 1)
        edges = np.round(edges).astype(int) + np.arange(MODULATION_BANDS + 1)
        means = np.add.reduceat(spectrum, edges[:-1], axis=1) / np.diff(edges)
        peaks = np.maximum.reduceat(spectrum, edges[:-1], axis=1)
        return np.log(means).ravel(), np.log(peaks / means).mean(axis=0)


def _standardise(rows: Floats) -> tuple[Floats, Floats]:
    centred = rows - rows.mean(axis=1, keepdims=True, dtype=np.float64)
    spread = np.sqrt(np.einsum("ij,ij->i", centred, centred) / rows.shape[1]) + 1e-3
    return centred / spread[:, None], spread


def _shape(steps: Floats) -> tuple[Floats, Floats, Floats]:
    """Log spread, skew and log kurtosis: sharp attacks and slow decays show in the last two."""
    scores, spread = _standardise(steps)
    squares = scores * scores
    return np.log(spread), (squares * scores).mean(axis=1), np.log1p((squares**2).mean(axis=1))


def _coupling(rows: Floats) -> Floats:
    scores, _ = _standardise(rows)
    correlations: Floats = (scores @ scores.T)[np.triu_indices(GROUPS, 1)] / rows.shape[1]
    return correlations
