"""The cepstrogram that `cmm` and `cmrare` share (Nagathil et al. 2010, equations 1 to 4)."""

from dataclasses import dataclass

import numpy as np

from mirdask.arrays import Floats
from mirdask.features.analysis import Analysis, FrameSize, Grid, HopSize, SampleRate, Spectra
from mirdask.features.family import CentralFamily, ModulationShift, ModulationWindow
from mirdask.features.transforms import POWER_FLOOR, modulation_spectrum


@dataclass(frozen=True)
class Cepstra:
    """The series of real cepstra: the inverse DFT of each frame's log power spectrum.

    Its shape is (frames, frame // 2 + 1). The column index is the quefrency q, in samples.
    """

    grid: Grid

    def reduce(self, spectra: Spectra) -> Floats:
        """Return the cepstrum of each frame of a block."""
        import scipy.fft

        # The inverse DFT of a real, even sequence is the inverse DCT-I of its first half.
        cepstra: Floats = scipy.fft.idct(np.log(np.maximum(spectra.power, POWER_FLOOR)), type=1)
        return cepstra


class CepstralFamily(CentralFamily):
    """The base of the families that read the cepstral modulation spectrum.

    The middle `seconds` of the signal are resampled to `sample_rate`, and cut into frames of
    `frame` samples every `hop`, whatever the job's `[analysis]` says. The modulation spectrum has
    windows of `window` frames every `shift`. A subclass defines `columns`, and a `compute` that
    calls `spectrum`.
    """

    sample_rate: SampleRate = 16_000
    frame: FrameSize = 512
    hop: HopSize = 256
    window: ModulationWindow = 512
    shift: ModulationShift = 256

    @property
    def cepstral_grid(self) -> Grid:
        return Grid(sample_rate=self.sample_rate, frame=self.frame, hop=self.hop)

    def check(self, grid: Grid) -> None:
        least = self.cepstral_grid.seconds(self.window)
        if self.seconds < least:
            raise ValueError(f"seconds must be at least {least:.2f} to fill one window")

    def spectrum(self, analysis: Analysis) -> Floats:
        """Return the mean magnitude modulation spectrum of the cepstra.

        Its shape is (frame // 2 + 1, window // 2 + 1). The paper calls the two indices q, the
        quefrency, and v, the modulation bin.
        """
        excerpt = analysis.central(self.seconds, self.sample_rate)
        cepstra = excerpt.series(Cepstra(self.cepstral_grid), least=self.window)
        return modulation_spectrum(cepstra, self.window, self.shift)
