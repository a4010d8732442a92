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
#: `Chroma` starts at A, and the stored columns start at C, three semitones higher.
_FROM_A_TO_C = -3
#: The least frame length and hop for chroma. Shorter frames cannot tell semitones apart.
_CHROMA_FRAME = 4096
_CHROMA_HOP = 1024


class FrameSettings(Settings):
    """The `[frames]` table: which series are stored whole, with one row for each frame.

    - `mfcc`: the first `coefficients` MFCCs, but no more than there are `mel_bands`.
    - `logmel`: the level of each of `mel_bands` in dB.
    - `chroma`: the share of each of the twelve pitch classes, from C.
    - `osc`: the contrast and the peak of each octave band, in nepers.

    All series are given on the frames of the job's `[analysis]`.
    """

    series: tuple[SeriesName, ...] = Field(min_length=1)
    mel_bands: MelBands = 40
    coefficients: Coefficients = 20

    @field_validator("series")
    @classmethod
    def _ordered(cls, names: tuple[SeriesName, ...]) -> tuple[SeriesName, ...]:
        """Put the series in a fixed order, so that `osc,mfcc` and `mfcc,osc` are equal."""
        return tuple(name for name in SERIES if name in names)

    def columns(self) -> list[str]:
        """Return the names of the columns of all the series, in the order of `compute`."""
        return [column for name in self.series for column in self._columns_of(name)]

    def needs(self, grid: Grid) -> list[Series]:
        """Return the series that `compute` will ask an analysis for."""
        return [self._source_of(name, grid) for name in self.series]

    def compute(self, analysis: Analysis) -> tuple[Floats, list[Floats]]:
        """Return each frame's centre in seconds, and a (frames, width) matrix for each series."""
        times = _centres(analysis, analysis.grid)
        return times, [self._matrix(name, analysis, times) for name in self.series]

    def _columns_of(self, name: str) -> list[str]:
        """Return the names of one series' columns."""
        columns = {
            "mfcc": numbered(min(self.coefficients, self.mel_bands), "mfcc"),
            "logmel": numbered(self.mel_bands, "logmel"),
            "chroma": numbered(12, "chroma"),
            "osc": numbered(len(OCTAVE_EDGES), "osc_contrast", "osc_peak"),
        }
        return columns[name]

    def _source_of(self, name: str, grid: Grid) -> Series:
        """Return the series of the analysis from which the stored series `name` is made."""
        if name == "chroma":
            return Chroma(grid.reframed(max(_CHROMA_FRAME, grid.frame), max(_CHROMA_HOP, grid.hop)))
        if name == "osc":
            return Octaves(grid)
        return MelPower(grid, self.mel_bands)

    def _matrix(self, name: str, analysis: Analysis, times: Floats) -> Floats:
        """Return one series at `times`. It is all NaN if the signal fills none of its frames."""
        source = self._source_of(name, analysis.grid)
        if not analysis.frames(source.grid):
            return np.full((len(times), len(self._columns_of(name))), np.nan, np.float32)
        values = analysis.series(source)
        if isinstance(source, Octaves):
            return np.hstack([source.contrast(values), source.peak(values)])
        if name == "chroma":  # which has frames of its own, and so is interpolated
            chroma_times = _centres(analysis, source.grid)
            classes = np.roll(values, _FROM_A_TO_C, axis=1).T
            curves = [np.interp(times, chroma_times, curve) for curve in classes]
            return np.array(curves, np.float32).T
        if name == "logmel":
            return decibels(values)
        return cepstral_coefficients(values, min(self.coefficients, self.mel_bands))


def _centres(analysis: Analysis, grid: Grid) -> Floats:
    """Return the time in seconds of the centre of each frame of `grid`."""
    return (np.arange(analysis.frames(grid)) * grid.hop + grid.frame / 2) / grid.sample_rate
