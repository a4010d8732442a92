"""What long frames show: how clear the partials are, and how the pitch classes are used."""

from dataclasses import dataclass
from functools import cache
from typing import ClassVar

import numpy as np

from mirdask.arrays import Floats
from mirdask.features.analysis import Analysis, FrameSize, Grid, HopSize, Series, Spectra
from mirdask.features.dsp.octaves import OCTAVE_EDGES, Octaves
from mirdask.features.family import Family, numbered
from mirdask.features.transforms import mean_and_std

#: The distances in frames over which the change of chroma is measured.
LAGS = (1, 2, 4, 8, 16)


@dataclass(frozen=True)
class Chroma:
    """The series of pitch classes from A, with the shape (frames, 12).

    Each value is a class's share of the magnitudes from 100 to 4,000 Hz, so a frame sums to 1.
    """

    grid: Grid

    def reduce(self, spectra: Spectra) -> Floats:
        classes = spectra.magnitude @ _pitch_classes(self.grid) + 1e-5
        shares: Floats = classes / classes.sum(axis=1, keepdims=True)
        return shares


@cache
def _pitch_classes(grid: Grid) -> Floats:
    """Return the weight of each bin in each pitch class from A, with the shape (bins, 12)."""
    hertz = grid.frequencies()
    semitones = 12 * np.log2(np.maximum(hertz, 1) / 440)
    distance = np.abs((semitones[:, None] - np.arange(12) + 6) % 12 - 6)
    weights = np.maximum(1 - distance, 0) * ((hertz >= 100) & (hertz < 4000))[:, None]
    # Equal column sums make noise come out flat.
    balanced: Floats = (weights / weights.sum(axis=0)).astype(np.float32)
    return balanced


class Harmony(Family):
    """Spectral contrast at fine resolution, and statistics of chroma that ignore the key.

    The frames have `frame` samples every `hop`, which is long enough to resolve partials. The
    columns are:

    - `contrast_{mean,std,change}_i`: the contrast of octave `i` in nepers, as in `osc`, and its
      mean absolute change from frame to frame.
    - `profile_i`: the mean chroma, sorted from the strongest pitch class to the weakest.
    - `interval_{mean,std}_i`: the magnitude of bin `i + 1` in the DFT of each frame's chroma, which
      shows the intervals that sound together. `interval_overall_i` is the same for the mean chroma.
    - `entropy_{mean,std}`: the entropy of each frame's chroma, in nats.
    - `change_{mean,std}_i`: the summed absolute change of chroma over each of `LAGS`.
    """

    tells_recordings: ClassVar = True

    frame: FrameSize = 4096
    hop: HopSize = 2048

    def columns(self, grid: Grid) -> list[str]:
        """Return the names of the values, in the order in which `compute` gives them."""
        return [
            *numbered(len(OCTAVE_EDGES), "contrast_mean", "contrast_std", "contrast_change"),
            *numbered(12, "profile"),
            *numbered(6, "interval_mean", "interval_std", "interval_overall"),
            "entropy_mean",
            "entropy_std",
            *numbered(len(LAGS), "change_mean", "change_std"),
        ]

    def needs(self, grid: Grid) -> list[Series]:
        long_frames = grid.reframed(self.frame, self.hop)
        return [Octaves(long_frames), Chroma(long_frames)]

    def check(self, grid: Grid) -> None:
        Octaves(grid.reframed(self.frame, self.hop)).check()

    def compute(self, analysis: Analysis) -> Floats:
        """Return the statistics of contrast, and then the statistics of chroma."""
        long_frames = analysis.grid.reframed(self.frame, self.hop)
        octaves = Octaves(long_frames)
        least = max(LAGS) + 1
        contrast = octaves.contrast(analysis.series(octaves, least=least))
        chroma = analysis.series(Chroma(long_frames), least=least)
        profile = chroma.mean(axis=0, dtype=np.float64)
        entropy = -(chroma * np.log(chroma)).sum(axis=1, keepdims=True)
        changes = [np.abs(chroma[lag:] - chroma[:-lag]).sum(axis=1) for lag in LAGS]
        return np.concatenate(
            [
                *mean_and_std(contrast),
                np.abs(np.diff(contrast, axis=0)).mean(axis=0, dtype=np.float64),
                np.sort(profile)[::-1],
                # A transposition changes only the phases of the chroma's DFT.
                *mean_and_std(np.abs(np.fft.rfft(chroma))[:, 1:]),
                np.abs(np.fft.rfft(profile))[1:],
                *mean_and_std(entropy),
                [change.mean() for change in changes],
                [change.std() for change in changes],
            ]
        )
