"""What long frames show: how clear the partials are, and chroma whatever the key."""

from dataclasses import dataclass
from functools import cache
from typing import ClassVar

import numpy as np

from mirdask.arrays import Floats
from mirdask.features.analysis import Analysis, FrameSize, Grid, HopSize, Series, Spectra
from mirdask.features.dsp.octaves import OCTAVE_EDGES, Octaves
from mirdask.features.family import Family, numbered
from mirdask.features.transforms import mean_and_std

LAGS = (1, 2, 4, 8, 16)


@dataclass(frozen=True)
class Chroma:
    """The share of each pitch class in the magnitudes from 100 to 4,000 Hz."""

    grid: Grid

    def reduce(self, spectra: Spectra) -> Floats:
        classes = spectra.magnitude @ _pitch_classes(self.grid) + 1e-5
        shares: Floats = classes / classes.sum(axis=1, keepdims=True)
        return shares


@cache
def _pitch_classes(grid: Grid) -> Floats:
    hertz = grid.frequencies()
    semitones = 12 * np.log2(np.maximum(hertz, 1) / 440)
    distance = np.abs((semitones[:, None] - np.arange(12) + 6) % 12 - 6)
    weights = np.maximum(1 - distance, 0) * ((hertz >= 100) & (hertz < 4000))[:, None]
    # Equal column sums make noise come out flat.
    balanced: Floats = (weights / weights.sum(axis=0)).astype(np.float32)
    return balanced


class Harmony(Family):
    """Spectral contrast at fine resolution, and key-invariant statistics of chroma."""

    tells_recordings: ClassVar = True

    frame: FrameSize = 4096
    hop: HopSize = 2048

    def columns(self, grid: Grid) -> list[str]:
        return [
            *numbered(len(OCTAVE_EDGES), "contrast_mean", "contrast_std", "contrast_change"),
            *numbered(12, "profile"),
            *numbered(6, "interval_mean", "interval_std", "interval_overall"),
            "entropy_mean",
            "entropy_std",
            *numbered(len(LAGS), "change_mean", "change_std"),
        ]

    def needs(self, grid: Grid) -> list[Series]:
        own_grid = grid.reframed(self.frame, self.hop)
        return [Octaves(own_grid), Chroma(own_grid)]

    def check(self, grid: Grid) -> None:
        Octaves(grid.reframed(self.frame, self.hop)).check()

    def compute(self, analysis: Analysis) -> Floats:
        needs = self.needs(analysis.grid)
        bands, chroma = (analysis.series(series, least=max(LAGS) + 1) for series in needs)
        contrast = Octaves(needs[0].grid).contrast(bands)
        profile = chroma.mean(axis=0, dtype=np.float64)
        entropy = -(chroma * np.log(chroma)).sum(axis=1, keepdims=True)
        changes = [np.abs(chroma[lag:] - chroma[:-lag]).sum(axis=1) for lag in LAGS]
        return np.concatenate(
            [
                *mean_and_std(contrast),
                np.abs(np.diff(contrast, axis=0)).mean(axis=0, dtype=np.float64),
                np.sort(profile)[::-1],
                # A transposition only turns the phases of chroma's DFT.
                *mean_and_std(np.abs(np.fft.rfft(chroma))[:, 1:]),
                np.abs(np.fft.rfft(profile))[1:],
                *mean_and_std(entropy),
                [change.mean() for change in changes],
                [change.std() for change in changes],
            ]
        )
