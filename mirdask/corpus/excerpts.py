"""Columns of times: excerpts to cut, or only where clips that are cut already came from."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

from mirdask.corpus.columns import key_of
from mirdask.corpus.track import Track
from mirdask.errors import UsageError

_AROUND = r"(?:segment|clip|excerpt|time|t)?(?:{})(?:time)?(?:s|secs?|seconds|(ms|millis\w*))?"
_START, _END = _AROUND.format("start|begin|onset"), _AROUND.format("end|stop")
_OFFSET, _DURATION = _AROUND.format("offset"), _AROUND.format("duration|dur")
_TIME = re.compile(
    r"(?:(?:(\d+):)?(\d+):(?=[0-5]?\d(?!\d)))?(\d+(?:[.,]\d*)?(?:e[-+]?\d+)?|\.\d+) ?s?"
)
_SLACK_SECONDS = 0.5
#: A longer "excerpt" of a short file is more likely given in milliseconds or samples.
_LONGEST_CLIP = 900


def seconds_in(text: str) -> float | None:
    """`75.5`, `1:15.5` or `0:01:15.5`."""
    if not (found := _TIME.fullmatch(text)):
        return None
    return 3600 * int(found[1] or 0) + 60 * int(found[2] or 0) + float(found[3].replace(",", "."))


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
        start = start or offset
        return cls(start, end, None if end else first(_DURATION)) if start or end else None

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


def are_excerpts(columns: TimeColumns, sample: Iterable[Track]) -> bool:
    """Judged by whether the times lie inside the files, whose headers give their lengths."""
    from mirdask.audio.excerpts import stated_seconds

    inside, outside, overshooting = list[str](), list[str](), 0
    for track in sample:
        span = columns.span_of(track)
        if not span or not (length := stated_seconds(track.location)):
            continue
        start, end = span[0], length if span[1] is None else span[1]
        slack = min(_SLACK_SECONDS, length / 10)
        evidence = f"line {track.line} ({start:g} to {end:g} s, in a file of {length:.1f} s)"
        if end - start > _LONGEST_CLIP and end > 20 * length:
            raise UsageError(
                f"{columns} are far beyond the file on {evidence}. If they are milliseconds, end "
                "their names in _ms; to analyse whole files, use --no-excerpts."
            )
        is_longer = length > end - start + slack
        if start >= length or (start > slack and end > length + slack and not is_longer):
            outside.append(evidence)
        elif is_longer:
            inside.append(evidence)
        else:
            overshooting += end > length + slack
    if inside and outside and min(len(inside), len(outside)) > 0.1 * len(inside + outside):
        raise UsageError(
            f"{columns} fit as an excerpt on {inside[0]}, but not on {outside[0]}. Use --excerpts "
            "to cut the files, or --no-excerpts if they are cut already."
        )
    return len(inside) > len(outside) or not (outside or overshooting)
