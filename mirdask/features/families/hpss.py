"""Harmonic-percussive source separation by median filters (FitzGerald 2010)."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mirdask.arrays import Floats
from mirdask.features.analysis import Analysis, Grid
from mirdask.features.dsp.mel import MelPower, cepstral_coefficients
from mirdask.features.family import CentralFamily, numbered
from mirdask.features.transforms import mean_and_std

FRAME, HOP = 1024, 512
BANDS = 96
COEFFICIENTS = 13
#: The harmonic share is reported for this many groups of neighbouring mel bands.
GROUPS = 12
#: The length of the median along time, in frames, which keeps what is harmonic.
HARMONIC_FRAMES = 13
#: The length of the median along frequency, in mel bands, which keeps what is percussive.
PERCUSSIVE_BANDS = 9


class Hpss(CentralFamily):
    """The timbre of the held sounds and of the struck sounds, and the balance between them.

    The family reads the middle `seconds` of the signal as a mel spectrogram. Held sounds are smooth
    along time, and struck sounds along frequency, so a median in each direction gives every cell's
    harmonic share. The columns are:

    - `{harmonic,percussive}_{mean,spread,change}_i`: for MFCC `i` of that component, its mean, the
      logarithm of its standard deviation, and the same logarithm for its changes from frame to
      frame.
    - `share_{mean,std}_i`: the harmonic share, from 0 to 1, in group `i` of the mel bands.
    """

    def columns(self, grid: Grid) -> list[str]:
        """Return the names of the values, in the order in which `compute` gives them."""
        stems = [
            f"{component}_{statistic}"
            for component in ("harmonic", "percussive")
            for statistic in ("mean", "spread", "change")
        ]
        return [*numbered(COEFFICIENTS, *stems), *numbered(GROUPS, "share_mean", "share_std")]

    def compute(self, analysis: Analysis) -> Floats:
        """Separate the two components, and return their statistics and then the shares."""
        series = MelPower(analysis.grid.reframed(FRAME, HOP), BANDS)
        power = analysis.central(self.seconds).series(series, least=2 * HARMONIC_FRAMES)
        harmonic = _medians(power.T, HARMONIC_FRAMES).T
        percussive = _medians(power, PERCUSSIVE_BANDS)
        share = harmonic / (harmonic + percussive + 1e-12)
        floor = 1e-8 * power.max()  # 80 dB below the largest value
        values = []
        for mask in (share, 1 - share):
            mfcc = cepstral_coefficients(power * mask**2 + floor, COEFFICIENTS)
            mean, spread = mean_and_std(mfcc)
            _, change = mean_and_std(np.diff(mfcc, axis=0))
            values += [mean, np.log(spread + 1e-3), np.log(change + 1e-3)]
        by_group = share.reshape(len(share), GROUPS, -1).mean(axis=2)
        return np.concatenate([*values, *mean_and_std(by_group)])


def _medians(rows: Floats, length: int) -> Floats:
    """Return the running median of an odd `length` along each row, mirrored at the ends.

    This equals SciPy's `median_filter`, which is slower on an array of two axes.
    """
    padded = np.pad(rows, [(0, 0), (length // 2, length // 2)], "symmetric")
    result = np.empty(rows.shape, np.float32)
    step = max(1, 10_000 // rows.shape[1])  # rows at a time, which keeps the sorted copy small
    for first in range(0, len(rows), step):
        windows = sliding_window_view(padded[first : first + step], length, axis=1)
        result[first : first + step] = np.sort(windows)[..., length // 2]
    return result
