"""Which columns hold times, and the span of seconds that they give a line."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

from mirdask.corpus.infer.columns import key_of
from mirdask.corpus.track import Track
from mirdask.errors import UsageError

_AROUND = (
    r"(?:segment|clip|excerpt|time|t)?(?:{})(?:time)?(?:in)?(?:s|secs?|seconds|(ms|millis\w*))?"
)
_START, _END = _AROUND.format("start|begin|onset"), _AROUND.format("end|stop")
_OFFSET, _DURATION = _AROUND.format("offset"), _AROUND.format("duration|dur|length|len")
_FROM, _TO = _AROUND.format("from"), _AROUND.format("to")
_TIME = re.compile(
    r"(?:(?:(\d+):)?(\d+):(?=[0-5]?\d(?!\d)))?(\d+(?:[.,]\d*)?(?:[eE][-+]?\d+)?|\.\d+) ?s?"
)


def seconds_in(text: str) -> float | None:
    """`75.5`, `1:15.5` or `0:01:15.5`."""
    if not (found := _TIME.fullmatch(text)):
        return None
    return 3600 * int(found[1] or 0) + 60 * int(found[2] or 0) + float(found[3].replace(",", "."))


def may_hold_time(name: str) -> bool:
    """Whether a column's name could make its lines excerpts."""
    return any(re.fullmatch(one, key_of(name)) for one in (_START, _END, _OFFSET, _FROM, _TO))


@dataclass(frozen=True)
class TimeColumns:
    start: str | None
    end: str | None
    duration: str | None

    @classmethod
    def among(cls, names: Sequence[str]) -> Self | None:
        def first(pattern: str) -> str | None:
            return next((name for name in names if re.fullmatch(pattern, key_of(name))), None)

        start, end, offset = first(_START), first(_END), first(_OFFSET)
        if start and "onset" in key_of(start):  # where an event ends
            end = end or offset
        if not (start or end) and first(_FROM) and first(_TO):
            start, end = first(_FROM), first(_TO)
        start = start or offset
        return cls(start, end, None if end else first(_DURATION)) if start or end else None

    @classmethod
    def unnamed(cls, names: Sequence[str], tracks: Sequence[Track]) -> Self | None:
        """In a sheet without a header, two neighbouring columns of which the second is later."""
        rows = [dict(track.extras) for track in tracks]
        for pair in pairwise(name for name in names if re.fullmatch(r"column_\d+", name)):
            spans = [[seconds_in(row.get(name, "")) for name in pair] for row in rows]
            if spans and all(one is not None and two and one < two for one, two in spans):
                return cls(*pair, None)
        return None

    @property
    def are_telling(self) -> bool:
        """An `offset` or an `end` by itself can be anything, such as a tuning or a year."""
        if not self.start:
            return False
        return bool(self.end or self.duration) or "set" not in key_of(self.start)

    def __str__(self) -> str:
        return " and ".join(repr(name) for name in (self.start, self.end, self.duration) if name)

    def are_times(self, tracks: Iterable[Track]) -> bool:
        """They could as well be dates, or the end of a subscription."""
        values = [v for track in tracks for n, v in track.extras if n in (self.start, self.end)]
        return 2 * sum(seconds_in(value) is not None for value in values) > len(values)

    def span_of(self, track: Track) -> tuple[float, float | None] | None:
        start, end, duration = (
            self._seconds(track, n) for n in (self.start, self.end, self.duration)
        )
        if start is None and end is None:
            return None
        start = start or 0.0
        end = round(start + duration, 6) if duration is not None else end
        if end is not None and end <= start:
            raise UsageError(
                f"line {track.line}: the excerpt ends at {end:g} s, not after its start at "
                f"{start:g} s. Mend it, or use --no-excerpts."
            )
        return start, end

    def _seconds(self, track: Track, name: str | None) -> float | None:
        if not name or not (text := dict(track.extras).get(name)):
            return None
        if (seconds := seconds_in(text)) is None or seconds > 1e9:
            raise UsageError(
                f"line {track.line}: {name} is {text!r}, which is no time. Write seconds or m:ss, "
                "or use --no-excerpts."
            )
        return round(seconds / (1000 if re.search(r"(ms|millis\w*)$", key_of(name)) else 1), 6)
