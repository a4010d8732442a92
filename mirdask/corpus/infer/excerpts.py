"""Whether a manifest's times are excerpts to cut, or only say where its clips came from."""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from mirdask.corpus.infer.times import TimeColumns
from mirdask.corpus.options import Inferences
from mirdask.corpus.track import Track
from mirdask.corpus.track_table import TrackTable
from mirdask.errors import UsageError

_PROBED_FILES = 24
_SLACK_SECONDS = 0.5
#: A longer "excerpt" of a short file is more likely given in milliseconds or samples.
_LONGEST_CLIP = 900
_PRESENT = "stamp is not null"
_SEVERAL = "location in (select location from listed group by 1 having count(*) > 1)"


class _Span(NamedTuple):
    start: float
    end: float
    track: Track


def cut_excerpts(
    table: TrackTable, names: Sequence[str], stated: bool | None, inferred: Inferences
) -> bool:
    """Make each track the excerpt that its times give, if they are that."""
    if stated is False:
        return False
    repeated = list(table.where(f"{_SEVERAL} limit 1000"))
    columns = TimeColumns.among(names)
    if not columns and (stated or repeated):
        columns = TimeColumns.unnamed(names, table.sample(250))
    if not columns:
        if stated:
            raise UsageError("--excerpts needs the columns start and end, or offset and duration.")
        return False
    if not stated:
        spans = {(one.track.location, *one[:2]) for one in _spans(columns, repeated)}
        has_several = len(spans) > len({location for location, *_ in spans})
        if not ((has_several or columns.are_telling) and columns.are_times(table.sample(250))):
            return False
        verdicts = _probe(columns, _spans(columns, table.sample(_PROBED_FILES, _PRESENT)))
        if not (has_several or _are_excerpts(columns, verdicts, table)):
            message = f"{columns} only say where the clips were cut from; --excerpts cuts by them."
            inferred.add("excerpts", "none: the files are cut already", message)
            return False
    message = f"Each line is the excerpt that {columns} give; --no-excerpts takes whole files."
    inferred.add("excerpts", str(columns), None if stated else message)

    def cut(track: Track) -> Track:
        start, stop = columns.span_of(track) or (None, None)
        if (start, stop) != (0, None):
            track = track._replace(start=start, stop=stop)
        return track._replace(track_id=track.track_id + track.excerpt_suffix)

    table.rewrite(cut)
    return True


def _spans(columns: TimeColumns, tracks: Iterable[Track]) -> Iterator[_Span]:
    """A faulty time matters only once it is clear that the files are cut by it."""
    for track in tracks:
        with suppress(UsageError):
            if span := columns.span_of(track):
                yield _Span(span[0], math.inf if span[1] is None else span[1], track)


def _are_excerpts(columns: TimeColumns, verdicts: dict[str, list[str]], table: TrackTable) -> bool:
    if not (verdicts["inside"] or verdicts["outside"]):
        # Among lines that span their whole files, these are the likeliest not to.
        orders: list[Callable[[_Span], float]] = [lambda s: -s.start, lambda s: s.end - s.start]
        for order in orders:
            extremes = heapq.nsmallest(4, _spans(columns, table.where(_PRESENT)), key=order)
            for verdict, lines in _probe(columns, extremes).items():
                verdicts[verdict] += lines
    inside, outside = verdicts["inside"], verdicts["outside"]
    if inside and outside and min(len(inside), len(outside)) > 0.1 * len(inside + outside):
        raise UsageError(
            f"{columns} fit as an excerpt on {inside[0]}, but not on {outside[0]}. Use --excerpts "
            "to cut the files, or --no-excerpts if they are cut already."
        )
    if inside or outside:
        return len(inside) > len(outside)
    return bool(verdicts["trimmed"]) or not verdicts["whole"]


def _probe(columns: TimeColumns, spans: Iterable[_Span]) -> dict[str, list[str]]:
    """The lines by how their times fit the lengths that the files' headers give."""
    from mirdask.audio.excerpts import stated_seconds

    verdicts: dict[str, list[str]] = defaultdict(list)
    lengths: dict[str, float | None] = {}
    for start, end, track in spans:
        if track.location not in lengths:
            lengths[track.location] = stated_seconds(track.location)
        if not (length := lengths[track.location]):
            continue
        end = length if end == math.inf else end
        slack = min(_SLACK_SECONDS, length / 10)
        evidence = f"line {track.line} ({start:g} to {end:g} s, in a file of {length:.1f} s)"
        if end - start > _LONGEST_CLIP and end > 20 * length:
            raise UsageError(
                f"{columns} are far beyond the file on {evidence}. If they are milliseconds, end "
                "their names in _ms; to analyse whole files, use --no-excerpts."
            )
        is_longer = length > end - start + slack
        is_as_long = not is_longer or end - start > 0.9 * length  # clips are often padded
        if start >= length or (start > slack and end > length + slack and is_as_long):
            verdict = "outside"
        elif not is_longer:
            verdict = "whole"
        else:
            verdict = "trimmed" if start <= slack and is_as_long else "inside"
        verdicts[verdict].append(evidence)
    return verdicts
