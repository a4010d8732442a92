"""The timbre of what is held and of what is struck, parted by median filters (FitzGerald 2010)."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mirdask.arrays import Floats
from mirdask.features.analysis import Analysis, Grid
from mirdask.features.dsp.mel import MelPower, cepstral_coefficients
from mirdask.features.family import CentralFamily, numbered
from mirdask.features.transforms import mean_and_std

BANDS, GROUPS, COEFFICIENTS = 96, 12, 13
#: The lengths of the filters: along time in frames, and along frequency in mel bands.
HELD_FRAMES, STRUCK_BANDS = 13, 9


class Hpss(CentralFamily):
    """MFCC statistics of the harmonic and the percussive part, and the harmonic share by band."""

    def columns(self, grid: Grid) -> list[str]:
        stems = [
            f"{part}_{statistic}"
            for part in ("harmonic", "percussive")
            for statistic in ("mean", "spread", "change")
        ]
        return [*numbered(COEFFICIENTS, *stems), *numbered(GROUPS, "share_mean", "share_std")]

    def compute(self, analysis: Analysis) -> Floats:
        series = MelPower(analysis.grid.reframed(1024, 512), BANDS)
        power = analysis.central(self.seconds).series(series, least=2 * HELD_FRAMES)
        held, struck = _medians(power.T, HELD_FRAMES).T, _medians(power, STRUCK_BANDS)
        share = held / (held + struck + 1e-12)
        values = []
        for mask in (share, 1 - share):
            mfcc = cepstral_coefficients(power * mask**2 + 1e-8 * power.max(), COEFFICIENTS)
            mean, spread = mean_and_std(mfcc)
            change = mean_and_std(np.diff(mfcc, axis=0))[1]
            values += [mean, np.log(spread + 1e-3), np.log(change + 1e-3)]
        by_group = share.reshape(len(share), GROUPS, -1).mean(axis=2)
        return np.concatenate([*values, *mean_and_std(by_group)])


def _medians(rows: Floats, length: int) -> Floats:
    """A running median along each row, mirrored at the ends. Quicker than SciPy's in two axes."""
    padded = np.pad(rows, [(0, 0), (length // 2, length // 2)], "symmetric")
    result = np.empty(rows.shape, np.float32)
    step = max(1, 10_000 // rows.shape[1])
    for first in range(0, len(rows), step):
        windows = sliding_window_view(padded[first : first + step], length, axis=1)
        result[first : first + step] = np.sort(windows)[..., length // 2]
    return result
