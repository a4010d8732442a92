"""Recognising the manifest columns that hold times, and reading a line's span from them."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

from mirdask.corpus.column_names import name_key
from mirdask.corpus.track import Track
from mirdask.errors import UsageError

#: The `name_key` of a time column: a word such as `start`, with what may stand around it, as in
#: `clip_start_time_in_ms`.
_NAME_TEMPLATE = (
    r"(?:segment|clip|excerpt|time|t)?(?:{})(?:time)?(?:in)?(?:s|secs?|seconds|(ms|millis\w*))?"
)
_START = _NAME_TEMPLATE.format("start|begin|onset")
_END = _NAME_TEMPLATE.format("end|stop")
_OFFSET = _NAME_TEMPLATE.format("offset")
_DURATION = _NAME_TEMPLATE.format("duration|dur|length|len")
_FROM = _NAME_TEMPLATE.format("from")
_TO = _NAME_TEMPLATE.format("to")
_MILLISECONDS_SUFFIX = re.compile(r"(ms|millis\w*)$")
#: Optional hours and minutes, then seconds with a decimal point or comma, and an optional `s`.
_TIME = re.compile(
    r"(?:(?:(\d+):)?(\d+):(?=[0-5]?\d(?!\d)))?(\d+(?:[.,]\d*)?(?:[eE][-+]?\d+)?|\.\d+) ?s?"
)
#: A larger number is not a time within a recording.
_MAX_TIME = 1e9
#: Times are rounded to microseconds.
_DECIMALS = 6


def parse_seconds(text: str) -> float | None:
    """Return the seconds in a time such as `75.5`, `1:15.5` or `0:01:15.5`, or None."""
    match = _TIME.fullmatch(text)
    if not match:
        return None
    hours, minutes, seconds = match.groups(default="0")
    return 3600 * int(hours) + 60 * int(minutes) + float(seconds.replace(",", "."))


def may_hold_time(name: str) -> bool:
    """Tell whether a column with this name could turn the lines of a manifest into excerpts."""
    key = name_key(name)
    return any(re.fullmatch(pattern, key) for pattern in (_START, _END, _OFFSET, _FROM, _TO))


@dataclass(frozen=True)
class TimeColumns:
    """The names of the manifest columns that give each line a span of time.

    At least one of `start` and `end` is set. `duration` is only set if `end` is not.
    """

    start: str | None
    end: str | None
    duration: str | None

    @classmethod
    def find_by_names(cls, names: Sequence[str]) -> Self | None:
        """Recognise the time columns by their names, or return None.

        `offset` is the end beside `onset`, and otherwise stands in for a missing start. `from` and
        `to` count only together, and only if there is no other start or end.
        """

        def first_named(pattern: str) -> str | None:
            return next((name for name in names if re.fullmatch(pattern, name_key(name))), None)

        start = first_named(_START)
        end = first_named(_END)
        offset = first_named(_OFFSET)
        if start and "onset" in name_key(start):
            end = end or offset
        if not (start or end) and first_named(_FROM) and first_named(_TO):
            start = first_named(_FROM)
            end = first_named(_TO)
        start = start or offset
        if not (start or end):
            return None
        return cls(start, end, duration=None if end else first_named(_DURATION))

    @classmethod
    def find_by_values(cls, names: Sequence[str], tracks: Sequence[Track]) -> Self | None:
        """Recognise the time columns of a manifest without a header, or return None.

        They are the first two neighbouring columns in which each of `tracks` has two times, of
        which the second is later.
        """
        if not tracks:
            return None
        rows = [dict(track.extras) for track in tracks]
        made_up_names = [name for name in names if re.fullmatch(r"column_\d+", name)]
        for start, end in pairwise(made_up_names):
            if all(_is_span(row.get(start, ""), row.get(end, "")) for row in rows):
                return cls(start, end, duration=None)
        return None

    @property
    def names_suggest_excerpts(self) -> bool:
        """Tell whether the names alone suggest excerpts.

        An `offset`, `onset` or `end` by itself can be anything, such as a tuning or a year.
        """
        if not self.start:
            return False
        if self.end or self.duration:
            return True
        key = name_key(self.start)
        return "offset" not in key and "onset" not in key

    def __str__(self) -> str:
        return " and ".join(repr(name) for name in (self.start, self.end, self.duration) if name)

    def hold_times(self, tracks: Iterable[Track]) -> bool:
        """Tell whether most starts and ends of `tracks` are times, and not dates, for example."""
        values = []
        for track in tracks:
            values += [value for name, value in track.extras if name in (self.start, self.end)]
        return 2 * sum(parse_seconds(value) is not None for value in values) > len(values)

    def span_of(self, track: Track) -> tuple[float, float | None] | None:
        """Return a line's start and end in seconds, or None if it gives neither.

        An empty start is 0, and the end None is the end of the file. A value that is no time, or
        an end that is not after the start, is a UsageError.
        """
        start = _seconds_in_column(track, self.start)
        end = _seconds_in_column(track, self.end)
        duration = _seconds_in_column(track, self.duration)
        if start is None and end is None:
            return None
        start = start or 0.0
        if duration is not None:
            end = round(start + duration, _DECIMALS)
        if end is not None and end <= start:
            raise UsageError(
                f"line {track.line}: the excerpt ends at {end:g} s, not after its start at "
                f"{start:g} s. Mend it, or use --no-excerpts."
            )
        return start, end


def _is_span(start_text: str, end_text: str) -> bool:
    start = parse_seconds(start_text)
    end = parse_seconds(end_text)
    return start is not None and end is not None and start < end


def _seconds_in_column(track: Track, name: str | None) -> float | None:
    """Return a track's time in a column, or None if it is empty. A name may say milliseconds."""
    if not name:
        return None
    text = dict(track.extras).get(name)
    if not text:
        return None
    time = parse_seconds(text)
    if time is None or time > _MAX_TIME:
        raise UsageError(
            f"line {track.line}: {name} is {text!r}, which is no time. Write seconds or m:ss, "
            "or use --no-excerpts."
        )
    if _MILLISECONDS_SUFFIX.search(name_key(name)):
        time /= 1000
    return round(time, _DECIMALS)
