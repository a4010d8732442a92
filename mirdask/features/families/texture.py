"""How the levels of eight groups of mel bands fluctuate, alone and together."""

from itertools import combinations
from typing import ClassVar

import numpy as np

from mirdask.arrays import Floats
from mirdask.features.analysis import Analysis, Grid, Series
from mirdask.features.dsp.mel import MelPower, cepstral_coefficients
from mirdask.features.family import Family, ModulationShift, ModulationWindow, numbered
from mirdask.features.transforms import decibels, mean_and_std, modulation_spectrum

#: The 40 mel bands are summed into this many groups of neighbours.
GROUPS = 8
MODULATION_BANDS = 11
PERCENTILES = (5, 25, 75, 95)
#: The number of MFCCs whose changes are measured.
COEFFICIENTS = 20
#: A step is a change over this many frames. Neighbouring default frames overlap, and these do not.
LAG = 2
#: A group's level is raised to this many dB below its largest.
_RANGE_DB = 80
_PAIRS = list(combinations(range(GROUPS), 2))


class Texture(Family):
    """The rhythm and dynamics of eight frequency ranges, and how they move together.

    The family follows the level in dB of each group `g` of mel bands. Its modulation spectra have
    windows of `window` frames every `shift`, and are cut into 11 log-spaced bands. A "step" is the
    change of a level over two frames. The columns are:

    - `modulation_g_i`: the logarithm of group `g`'s mean modulation in band `i`.
    - `pulse_i`: the logarithm of band `i`'s peak over its mean, averaged over the groups. It is
      high under a steady beat.
    - `level_p{5,25,75,95}_g`: percentiles of the level, in dB from its median.
    - `step_{spread,skew,kurtosis}_g`: the distribution of the steps; see `_moments`.
    - `mfcc_change_i`: the logarithm of the standard deviation of MFCC `i`'s steps.
    - `{level,step}_coupling_g_h`: the correlation between the groups `g` and `h`.

    Every value comes from differences of levels, so none depends on the recording's gain.
    """

    tells_recordings: ClassVar = True

    window: ModulationWindow = 512
    shift: ModulationShift = 256

    def columns(self, grid: Grid) -> list[str]:
        """Return the names of the values, in the order in which `compute` gives them."""
        pairs = [f"{first}_{second}" for first, second in _PAIRS]
        return [
            *numbered(MODULATION_BANDS, *(f"modulation_{group}" for group in range(GROUPS))),
            *numbered(MODULATION_BANDS, "pulse"),
            *numbered(GROUPS, *(f"level_p{rank}" for rank in PERCENTILES)),
            *numbered(GROUPS, "step_spread", "step_skew", "step_kurtosis"),
            *numbered(COEFFICIENTS, "mfcc_change"),
            *(f"{stem}_{pair}" for stem in ("level_coupling", "step_coupling") for pair in pairs),
        ]

    def needs(self, grid: Grid) -> list[Series]:
        return [MelPower(grid)]

    def check(self, grid: Grid) -> None:
        if self.window < 256:
            raise ValueError(f"window must be at least 256 to fill {MODULATION_BANDS} bands")

    def compute(self, analysis: Analysis) -> Floats:
        """Return the statistics of the groups' levels and steps, in the order of `columns`."""
        mel_power = analysis.series(MelPower(analysis.grid), least=self.window)
        pooling = np.repeat(np.eye(GROUPS, dtype=np.float32), mel_power.shape[1] // GROUPS, axis=0)
        levels = decibels(mel_power @ pooling)
        # Digital silence would otherwise outweigh the music in every statistic.
        np.maximum(levels, levels.max(axis=0) - _RANGE_DB, out=levels)
        by_group = np.ascontiguousarray(levels.T)
        steps = by_group[:, LAG:] - by_group[:, :-LAG]
        median, *percentiles = np.percentile(by_group, (50, *PERCENTILES), axis=1)
        mfcc = cepstral_coefficients(mel_power, COEFFICIENTS)
        _, mfcc_change = mean_and_std(mfcc[LAG:] - mfcc[:-LAG])
        return np.concatenate(
            [
                *self._modulation(levels),
                *(percentile - median for percentile in percentiles),
                *_moments(steps),
                np.log(mfcc_change + 1e-3),
                _coupling(by_group),
                _coupling(steps),
            ]
        )

    def _modulation(self, levels: Floats) -> tuple[Floats, Floats]:
        """Return the `modulation` and `pulse` values of levels of the shape (frames, groups)."""
        spectrum = modulation_spectrum(levels, self.window, self.shift) + 1e-3
        # The edges are log-spaced from bin 1, and each band is widened by a bin so that none is
        # empty.
        edges = np.geomspace(1, spectrum.shape[1] - MODULATION_BANDS, MODULATION_BANDS + 1)
        edges = np.round(edges).astype(int) + np.arange(MODULATION_BANDS + 1)
        means = np.add.reduceat(spectrum, edges[:-1], axis=1) / np.diff(edges)
        peaks = np.maximum.reduceat(spectrum, edges[:-1], axis=1)
        return np.log(means).ravel(), np.log(peaks / means).mean(axis=0)


def _standardise(rows: Floats) -> tuple[Floats, Floats]:
    """Return each row as standard scores, and its standard deviation plus a small floor."""
    centred = rows - rows.mean(axis=1, keepdims=True, dtype=np.float64)
    spread = np.sqrt(np.einsum("ij,ij->i", centred, centred) / rows.shape[1]) + 1e-3
    return centred / spread[:, None], spread


def _moments(steps: Floats) -> tuple[Floats, Floats, Floats]:
    """Return each row's log standard deviation, its skew, and the log of 1 plus its kurtosis.

    Sharp attacks with slow decays show in the skew and the kurtosis.
    """
    scores, spread = _standardise(steps)
    squares = scores * scores
    return np.log(spread), (squares * scores).mean(axis=1), np.log1p((squares**2).mean(axis=1))


def _coupling(rows: Floats) -> Floats:
    """Return the correlation of each pair of rows, in the order of `_PAIRS`."""
    scores, _ = _standardise(rows)
    correlations: Floats = (scores @ scores.T)[np.triu_indices(GROUPS, 1)] / rows.shape[1]
    return correlations
