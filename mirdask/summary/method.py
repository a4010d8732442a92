"""The base classes of the methods that choose a segment."""

import math
from abc import abstractmethod
from typing import ClassVar

from pydantic import Field

from mirdask.features.analysis import Grid, Series
from mirdask.features.dsp.mel import MelPower
from mirdask.settings import Settings
from mirdask.summary.song import Song

#: A stretch of the analysis signal: its first sample, and one past its last sample.
Span = tuple[int, int]


class Method(Settings):
    """A way to choose a segment of each track, together with its settings.

    The fields of a subclass are the keys of its table `[segments.NAME]` in a job. A subclass must
    define `spans`. It may override `needs` and `seconds_read`, which only affect speed.
    """

    #: Whether each span becomes a row of its own. Otherwise the spans are joined into one signal,
    #: which gives one row. Only built-in methods can set this.
    row_a_span: ClassVar[bool] = False

    @abstractmethod
    def spans(self, song: Song) -> list[Span]:
        """Return the chosen spans in time order, as (first sample, one past the last sample)."""

    def needs(self, grid: Grid) -> list[Series]:
        """Return the series of the whole track that `spans` reads. By default there are none.

        These series are computed in the same pass over the signal as the series of the families.
        """
        return []

    def seconds_read(self, by_families: float) -> float:
        """Return how many seconds of a track must be decoded for this segment; by default, all.

        `by_families` is the most that any of the job's families reads of a segment, in seconds.
        Infinity stands for the whole track. Only built-in methods are asked.
        """
        return math.inf


class Summary(Method):
    """The base class of a summariser, which chooses a fixed length of audio from each track.

    The chosen spans are joined, and the families are computed on the result. A track that is no
    longer than the summary is used whole. To use a summariser, pass an instance in `segments`.

    A subclass must define `choose`. It may declare settings of its own as annotated class
    attributes with defaults, and it may give `seconds` another default. If `choose` reads series
    of `song.analysis`, the subclass may list them in `needs`, which saves a pass over the signal.
    To rank pieces of the track by their sound, derive from `SentenceSummary` instead.

    Attributes
    ----------
    seconds : float, default 30
        The length of the summary, from 0.1 to 1800 seconds.

    Examples
    --------
    >>> class AfterIntro(mirdask.Summary):
    ...     intro_seconds: float = 5.0
    ...
    ...     def choose(self, song, length):
    ...         start = min(round(self.intro_seconds * song.sample_rate), song.length - length)
    ...         return [(start, start + length)]
    >>> mirdask.summarize("song.mp3", job={"segments": [AfterIntro(seconds=10)]})
    [(5.0, 15.0)]
    """

    seconds: float = Field(30.0, ge=0.1, le=1800)

    @abstractmethod
    def choose(self, song: Song, length: int) -> list[Span]:
        """Return spans of `length` samples in all, from a song that is longer than that.

        A span is (first sample, one past the last sample). The spans must be in time order, and
        must not be empty or overlap.
        """

    def spans(self, song: Song) -> list[Span]:
        """Return the whole song if it is no longer than `seconds`, and else what `choose` gives."""
        length = round(self.seconds * song.sample_rate)
        if song.length <= length:
            return [(0, song.length)]
        return self.choose(song, length)


class TimbreSummary(Summary):
    """The base of the summarisers that compare the MFCCs of summary frames (see `Song.frames`).

    It adds the settings of those frames. A subclass must define `choose`.
    """

    #: The length of a summary frame, in seconds.
    frame_seconds: float = Field(0.5, ge=0.1, le=10)
    #: The share of a frame that the next frame covers too.
    overlap: float = Field(0.0, ge=0, le=0.75)
    #: How many MFCCs are compared, from coefficient 1 on.
    coefficients: int = Field(12, ge=1, le=39)

    @property
    def hop_seconds(self) -> float:
        """The time from the start of one summary frame to the start of the next."""
        return self.frame_seconds * (1 - self.overlap)

    def needs(self, grid: Grid) -> list[Series]:
        """Return the mel spectrogram, from which the summary frames are made."""
        return [MelPower(grid)]
