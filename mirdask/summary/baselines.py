"""The methods that choose by position alone. They are the baselines for the summarisers."""

from mirdask.summary.method import Method, Span, Summary
from mirdask.summary.song import Song


class Full(Method):
    """Chooses the whole track."""

    def spans(self, song: Song) -> list[Span]:
        return [(0, song.length)]

    def seconds_read(self, by_families: float) -> float:
        """Return `by_families`, because nothing but the families reads this segment."""
        return by_families


class _Positional(Summary):
    """The base of the methods that choose `seconds` of a track without looking at its audio.

    A subclass defines `choose`. Only the chosen span of the file has to be decoded.
    """

    def seconds_read(self, by_families: float) -> float:
        return self.seconds


class Begin(_Positional):
    """Chooses the first `seconds` of the track."""

    def choose(self, song: Song, length: int) -> list[Span]:
        return [(0, length)]


class Middle(_Positional):
    """Chooses the `seconds` around the centre of the track."""

    def choose(self, song: Song, length: int) -> list[Span]:
        start = (song.length - length) // 2
        return [(start, start + length)]


class End(_Positional):
    """Chooses the last `seconds` of the track."""

    def choose(self, song: Song, length: int) -> list[Span]:
        return [(song.length - length, song.length)]
