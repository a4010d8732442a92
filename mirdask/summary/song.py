"""A track as the summarisers see it: long frames and their words, computed once."""

from dataclasses import dataclass

import numpy as np

from mirdask.arrays import Bools, Floats, Ints
from mirdask.features.analysis import Analysis
from mirdask.features.dsp.mel import MelPower, cepstral_coefficients
from mirdask.summary.vocabulary import cluster_words

SILENT_WORD = -1
_SILENCE = 1e-6  # 60 dB below the loudest frame


@dataclass(frozen=True)
class Frames:
    """MFCCs from coefficient 1 on, (frames, 39), and which frames are not silent."""

    mfcc: Floats
    sounding: Bools


class Song:
    """A track as summarisers see it: its analysis, and frames and words that they share."""

    def __init__(self, analysis: Analysis, seed: int = 0) -> None:
        self.analysis = analysis
        self.seed = seed
        self.length = len(analysis.samples)
        self.sample_rate = analysis.grid.sample_rate
        self._frames: dict[tuple[float, float], Frames] = {}
        self._words: dict[tuple[float, float, int, int], Ints] = {}

    def frames(self, seconds: float, hop: float) -> Frames:
        """Whole frames of `seconds`, one every `hop` seconds. There may be none."""
        if (seconds, hop) not in self._frames:
            power = np.nan_to_num(self._mean_mel_power(seconds, hop), posinf=0)
            level = power.sum(axis=1, dtype=np.float64)
            mfcc = cepstral_coefficients(power, power.shape[1])[:, 1:].astype(np.float64)
            self._frames[seconds, hop] = Frames(mfcc, level > _SILENCE * level.max(initial=0))
        return self._frames[seconds, hop]

    def words(self, seconds: float, hop: float, coefficients: int, vocabulary: int) -> Ints:
        """Each frame's word. Silence is no word, so that it cannot become a song's main topic."""
        key = (seconds, hop, coefficients, vocabulary)
        if key not in self._words:
            frames = self.frames(seconds, hop)
            words = np.full(len(frames.mfcc), SILENT_WORD)
            if frames.sounding.any():
                points = frames.mfcc[frames.sounding, :coefficients]
                words[frames.sounding] = cluster_words(points, vocabulary, self.seed)
            self._words[key] = words
        return self._words[key]

    def _mean_mel_power(self, seconds: float, hop: float) -> Floats:
        grid = self.analysis.grid
        mel = MelPower(grid)
        number = int((self.length / self.sample_rate - seconds) / hop + 1 + 1e-9)
        if number < 1 or not self.analysis.frames(grid):
            return np.empty((0, mel.bands), np.float32)
        power = self.analysis.series(mel)
        # Each long frame averages the same number of short ones.
        width = min(len(power), max(1, round(seconds * grid.frame_rate)))
        starts = np.round(np.arange(number) * hop * grid.frame_rate).astype(int)
        starts = np.minimum(starts, len(power) - width)
        total = np.zeros((number, mel.bands), np.float32)
        for offset in range(width):
            total += power[starts + offset]
        return total / width
