"""A track as overlapping windows."""

from typing import ClassVar

from pydantic import Field

from mirdask.summary.method import Method, Span
from mirdask.summary.song import Song


class Windows(Method):
    """Whole windows only; a track no longer than one is used whole.

    Each starts on the nearest frame of the analysis, so that all share the track's spectra.
    """

    row_a_span: ClassVar = True

    seconds: float = Field(10.0, ge=0.1, le=1800)
    hop: float = Field(5.0, ge=0.05, le=1800)

    def spans(self, song: Song) -> list[Span]:
        length, step = round(self.seconds * song.sample_rate), song.analysis.grid.hop
        if song.length <= length:
            return [(0, song.length)]
        last, hop = song.length - length, self.hop * song.sample_rate
        frames = (
            min(round(n * hop / step), last // step) for n in range(int(last / hop + 1e-9) + 1)
        )
        return [(frame * step, frame * step + length) for frame in dict.fromkeys(frames)]
