"""Segments chosen by position alone."""

from mirdask.summary.method import Method, Span, Summary
from mirdask.summary.song import Song


class Full(Method):
    def spans(self, song: Song) -> list[Span]:
        return [(0, song.length)]

    def seconds_read(self, by_families: float) -> float:
        return by_families


class _Positional(Summary):
    def seconds_read(self, by_families: float) -> float:
        return self.seconds


class Begin(_Positional):
    def choose(self, song: Song, length: int) -> list[Span]:
        return [(0, length)]


class Middle(_Positional):
    def choose(self, song: Song, length: int) -> list[Span]:
        start = (song.length - length) // 2
        return [(start, start + length)]


class End(_Positional):
    def choose(self, song: Song, length: int) -> list[Span]:
        return [(song.length - length, song.length)]
