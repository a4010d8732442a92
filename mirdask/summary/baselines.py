"""Segments chosen by position alone."""

from mirdask.summary.method import Method, Span, Summary
from mirdask.summary.song import Song


class Full(Method):
    def spans(self, song: Song) -> list[Span]:
        return [(0, song.length)]


class Begin(Summary):
    def choose(self, song: Song, length: int) -> list[Span]:
        return [(0, length)]


class Middle(Summary):
    def choose(self, song: Song, length: int) -> list[Span]:
        start = (song.length - length) // 2
        return [(start, start + length)]


class End(Summary):
    def choose(self, song: Song, length: int) -> list[Span]:
        return [(song.length - length, song.length)]
