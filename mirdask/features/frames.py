"""Per-frame series as they are written to OUT/frames."""

from typing import Literal

import numpy as np
from pydantic import Field, field_validator

from mirdask.arrays import Floats
from mirdask.features.analysis import Analysis, Grid, Series
from mirdask.features.dsp.mel import Coefficients, MelBands, MelPower, cepstral_coefficients
from mirdask.features.dsp.octaves import OCTAVE_EDGES, Octaves
from mirdask.features.families.harmony import Chroma
from mirdask.features.family import numbered
from mirdask.features.transforms import decibels
from mirdask.settings import Settings

SeriesName = Literal["mfcc", "logmel", "chroma", "osc"]
SERIES: tuple[SeriesName, ...] = ("mfcc", "logmel", "chroma", "osc")
_FROM_A_TO_C = -3


class FrameSettings(Settings):
    series: tuple[SeriesName, ...] = Field(min_length=1)
    mel_bands: MelBands = 40
    coefficients: Coefficients = 20

    @field_validator("series")
    @classmethod
    def _ordered(cls, names: tuple[SeriesName, ...]) -> tuple[SeriesName, ...]:
        return tuple(name for name in SERIES if name in names)

    def columns(self) -> list[str]:
        names = {
            "mfcc": numbered(min(self.coefficients, self.mel_bands), "mfcc"),
            "logmel": numbered(self.mel_bands, "logmel"),
            "chroma": numbered(12, "chroma"),
            "osc": numbered(len(OCTAVE_EDGES), "osc_contrast", "osc_peak"),
        }
        return [column for name in self.series for column in names[name]]

    def needs(self, grid: Grid) -> list[Series]:
        return [self._series(name, grid) for name in self.series]

    def compute(self, analysis: Analysis) -> tuple[Floats, list[Floats]]:
        """The second at each frame's centre, and a (frames, width) matrix for each series."""
        times = _centres(analysis, analysis.grid)
        return times, [self._matrix(name, analysis, times) for name in self.series]

    def _series(self, name: str, grid: Grid) -> Series:
        if name == "chroma":  # the usual frames are too short to tell semitones apart
            return Chroma(grid.reframed(max(4096, grid.frame), max(1024, grid.hop)))
        return Octaves(grid) if name == "osc" else MelPower(grid, self.mel_bands)

    def _matrix(self, name: str, analysis: Analysis, times: Floats) -> Floats:
        series = self._series(name, analysis.grid)
        if not analysis.frames(series.grid):
            width = len(self.model_copy(update={"series": (name,)}).columns())
            return np.full((len(times), width), np.nan, np.float32)
        values = analysis.series(series)
        if isinstance(series, Octaves):
            return np.hstack([series.contrast(values), series.peak(values)])
        if name == "chroma":
            own = _centres(analysis, series.grid)
            classes = np.roll(values, _FROM_A_TO_C, axis=1).T
            return np.array([np.interp(times, own, one) for one in classes], np.float32).T
        if name == "logmel":
            return decibels(values)
        return cepstral_coefficients(values, min(self.coefficients, self.mel_bands))


def _centres(analysis: Analysis, grid: Grid) -> Floats:
    return (np.arange(analysis.frames(grid)) * grid.hop + grid.frame / 2) / grid.sample_rate
