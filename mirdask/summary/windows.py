"""Cutting a track into windows, each of which becomes a row of its own."""

from typing import ClassVar

from pydantic import Field

from mirdask.summary.method import Method, Span
from mirdask.summary.song import Song

#: A window that ends exactly where the track ends must be counted in spite of rounding.
_ROUNDING = 1e-9


class Windows(Method):
    """Chooses windows of `seconds` that start every `hop` seconds, and so may overlap.

    Only whole windows are chosen. A track that is no longer than one window is used whole. Each
    window starts on the nearest frame of the analysis, so that all can share the track's spectra.
    """

    row_a_span: ClassVar = True

    seconds: float = Field(10.0, ge=0.1, le=1800)
    hop: float = Field(5.0, ge=0.05, le=1800)

    def spans(self, song: Song) -> list[Span]:
        """Return the windows in time order. Windows that fall on the same frame count once."""
        length = round(self.seconds * song.sample_rate)
        if song.length <= length:
            return [(0, song.length)]
        window_hop = self.hop * song.sample_rate
        frame_hop = song.analysis.grid.hop
        latest_start = song.length - length
        latest_frame = latest_start // frame_hop
        count = int(latest_start / window_hop + _ROUNDING) + 1
        first_frames = {
            min(round(index * window_hop / frame_hop), latest_frame) for index in range(count)
        }
        return [(frame * frame_hop, frame * frame_hop + length) for frame in sorted(first_frames)]
