"""What every way of choosing a segment provides."""

import math
from abc import abstractmethod
from typing import ClassVar

from pydantic import Field

from mirdask.features.analysis import Grid, Series
from mirdask.features.dsp.mel import MelPower
from mirdask.settings import Settings
from mirdask.summary.song import Song

Span = tuple[int, int]


class Method(Settings):
    """A method's settings, and its song-in, spans-out call."""

    #: Whether each span is a row of its own, instead of all being joined into one.
    row_a_span: ClassVar[bool] = False

    @abstractmethod
    def spans(self, song: Song) -> list[Span]: ...

    def needs(self, grid: Grid) -> list[Series]:
        """Series of the whole track that `spans` reads."""
        return []

    def seconds_read(self, by_families: float) -> float:
        """How much of a track this segment needs, when its families read so much of a signal."""
        return math.inf


class Summary(Method):
    """A method that chooses `seconds` of a track. A track no longer than that is used whole."""

    seconds: float = Field(30.0, ge=0.1, le=1800)

    @abstractmethod
    def choose(self, song: Song, length: int) -> list[Span]:
        """Spans of `length` samples in all, from a song that is longer."""

    def spans(self, song: Song) -> list[Span]:
        length = round(self.seconds * song.sample_rate)
        return [(0, song.length)] if song.length <= length else self.choose(song, length)


class TimbreSummary(Summary):
    """A summary chosen by the MFCCs of long frames."""

    frame_seconds: float = Field(0.5, ge=0.1, le=10)
    overlap: float = Field(0.0, ge=0, le=0.75)
    coefficients: int = Field(12, ge=1, le=39)

    @property
    def hop_seconds(self) -> float:
        return self.frame_seconds * (1 - self.overlap)

    def needs(self, grid: Grid) -> list[Series]:
        return [MelPower(grid)]
