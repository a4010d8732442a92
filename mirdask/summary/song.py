"""A track as the summarisers see it: its summary frames and their words, each computed once."""

from dataclasses import dataclass

import numpy as np

from mirdask.arrays import Bools, Floats, Ints
from mirdask.features.analysis import Analysis
from mirdask.features.dsp.mel import MelPower, cepstral_coefficients
from mirdask.summary.vocabulary import cluster_words

#: The word of a silent frame.
SILENT_WORD = -1
#: A frame is silent at this share of the loudest frame's power, which is 60 dB below it.
_SILENT_POWER_SHARE = 1e-6
#: A frame that ends exactly where the song ends must be counted in spite of rounding.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Frames:
    """The summary frames of a song, as `Song.frames` returns them."""

    #: MFCCs 1 to 39 of the mel levels in dB, (frames, 39). Coefficient 0, the level, is left out.
    mfcc: Floats
    #: Whether each frame is not silent, (frames,).
    sounding: Bools


class Song:
    """One track, as `Summary.choose` receives it.

    A song gives the analysis signal, and two views of it that summarisers often need: `frames`
    and `words`. Each view is computed once and shared by all the summarisers of a job, so do not
    change its arrays. mirdask creates the song, and the class is not meant to be subclassed.
    Create a song yourself to try out a summariser.

    Attributes
    ----------
    analysis : Analysis
        The whole track. `analysis.samples[start:stop]` gives its mono samples.
    length : int
        The number of samples.
    sample_rate : int
        The sample rate of the analysis signal, in Hz.
    seed : int
        The job's seed. Use it for any random choice, so that a run can be repeated.

    Examples
    --------
    >>> import numpy as np
    >>> noise = np.random.default_rng(0).uniform(-1, 1, 10 * 22_050).astype(np.float32)
    >>> song = mirdask.Song(mirdask.Analysis(noise, mirdask.Grid(sample_rate=22_050)))
    >>> song.length / song.sample_rate
    10.0
    >>> song.frames(seconds=0.5, hop=0.5).mfcc.shape
    (20, 39)
    >>> song.words(seconds=0.5, hop=0.5, coefficients=12, vocabulary=4).shape
    (20,)
    """

    def __init__(self, analysis: Analysis, seed: int = 0) -> None:
        self.analysis = analysis
        self.seed = seed
        self.length = len(analysis.samples)
        self.sample_rate = analysis.grid.sample_rate
        # The results of `frames` and `words`, by their arguments.
        self._frames: dict[tuple[float, float], Frames] = {}
        self._words: dict[tuple[float, float, int, int], Ints] = {}

    def frames(self, seconds: float, hop: float) -> Frames:
        """Return the summary frames, which are `seconds` long and start every `hop` seconds.

        The result has two arrays. `mfcc`, of shape (frames, 39), holds MFCCs 1 to 39. `sounding`,
        of shape (frames,), is false for frames that are 60 dB or more below the loudest frame.
        Only whole frames are returned, so a very short song has none.
        """
        key = (seconds, hop)
        if key not in self._frames:
            mel_power = np.nan_to_num(self._mean_mel_power(seconds, hop), posinf=0)
            bands = mel_power.shape[1]
            mfcc = cepstral_coefficients(mel_power, bands)[:, 1:].astype(np.float64)
            power = mel_power.sum(axis=1, dtype=np.float64)
            sounding = power > _SILENT_POWER_SHARE * power.max(initial=0)
            self._frames[key] = Frames(mfcc, sounding)
        return self._frames[key]

    def words(self, seconds: float, hop: float, coefficients: int, vocabulary: int) -> Ints:
        """Return the word of each frame of `frames(seconds, hop)`, as an array of shape (frames,).

        The frames are clustered by their first `coefficients` MFCCs into at most `vocabulary`
        clusters, and a word is the number of a cluster, from 0 on. A silent frame gets -1, which
        is no word, so that silence cannot become a song's main topic.
        """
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
        """Return the mel power of each summary frame, (frames, bands).

        It is the mean over the short frames of the analysis that the summary frame covers. Every
        summary frame averages the same number of short frames.
        """
        grid = self.analysis.grid
        mel = MelPower(grid)
        count = int((self.length / self.sample_rate - seconds) / hop + 1 + _ROUNDING)
        if count < 1 or not self.analysis.frames(grid):
            return np.empty((0, mel.bands), np.float32)
        short_frames = self.analysis.series(mel)
        width = min(len(short_frames), max(1, round(seconds * grid.frame_rate)))
        starts = np.round(np.arange(count) * hop * grid.frame_rate).astype(int)
        starts = np.minimum(starts, len(short_frames) - width)
        total = np.zeros((count, mel.bands), np.float32)
        for offset in range(width):
            total += short_frames[starts + offset]
        return total / width
