"""Deciding whether a manifest's times are excerpts to cut out of its files.

Columns such as `start` and `end` have two meanings in published data sets. They may select a part
of a long recording. Or the files are clips that have been cut already, and the times only say where
in the original recording each clip came from, as in AudioSet. The lengths of the files tell the two
apart: the span from 30 to 40 s cannot be cut out of a file of 10 s.
"""

import heapq
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from enum import Enum, auto
from typing import NamedTuple

from mirdask.corpus.infer.times import TimeColumns
from mirdask.corpus.inference_log import InferenceLog
from mirdask.corpus.track import Track
from mirdask.corpus.track_table import FILE_FOUND, TrackTable
from mirdask.errors import UsageError

#: About how many tracks have their values examined, and how many have their files measured.
_SAMPLED_TRACKS = 250
_MEASURED_TRACKS = 24
#: How many of the latest spans, and of the shortest, are measured if the sample shows nothing.
_EXTREME_SPANS = 4
#: Times that differ by less than this are equal. For a short file it is a tenth of the length.
_TOLERANCE_SECONDS = 0.5
#: Clips are often padded. A span that is more than this share of a file is as long as the file.
_NEARLY_WHOLE = 0.9
#: A span that is longer than this, and ends beyond so many times the length of its file, is
#: probably given in milliseconds or samples.
_LONGEST_CLIP_SECONDS = 900
_FAR_BEYOND_FACTOR = 20
#: If more than this share of the evidence contradicts the rest, the user has to decide.
_MAX_CONTRADICTION = 0.1
_FIRST_LINES_OF_REPEATED_FILES = (
    "location in (select location from listed group by 1 having count(*) > 1) limit 1000"
)


class _Span(NamedTuple):
    """The seconds that one line gives. An open end is infinity."""

    start: float
    end: float
    track: Track


class _Fit(Enum):
    """How a line's span fits the length of its file."""

    #: The span is a part of a longer file, which speaks for excerpts.
    INSIDE = auto()
    #: The span starts after the file's end, or is about as long as the file and overshoots it.
    #: This speaks for a clip that has been cut already.
    OUTSIDE = auto()
    #: The span starts at the beginning, and leaves out only a little at the end.
    TRIMMED = auto()
    #: The span covers the whole file.
    WHOLE = auto()


#: The lines with each kind of fit, described for a message.
_Evidence = dict[_Fit, list[str]]


def cut_excerpts(
    table: TrackTable, names: Sequence[str], requested: bool | None, log: InferenceLog
) -> bool:
    """Turn each track into the excerpt that its times give, if that is what the times mean.

    `names` are the manifest columns. `requested` is the user's `--excerpts` or `--no-excerpts`, or
    None to infer it. Return whether the tracks were cut.

    If one file is listed with several spans, the spans are excerpts. Otherwise the names of the
    columns must suggest excerpts, and the lengths of some files decide.
    """
    if requested is False:
        return False
    repeated = list(table.where(_FIRST_LINES_OF_REPEATED_FILES))
    columns = TimeColumns.find_by_names(names)
    if not columns and (requested or repeated):
        columns = TimeColumns.find_by_values(names, table.sample(_SAMPLED_TRACKS))
    if not columns:
        if requested:
            raise UsageError("--excerpts needs the columns start and end, or offset and duration.")
        return False

    if not requested:
        has_several_spans = _has_file_with_several_spans(columns, repeated)
        if not (has_several_spans or columns.names_suggest_excerpts):
            return False
        if not columns.hold_times(table.sample(_SAMPLED_TRACKS)):
            return False
        # Measure in any case, because that also refuses times in the wrong unit.
        sample = table.sample(_MEASURED_TRACKS, FILE_FOUND)
        evidence = _measure(columns, _spans(columns, sample))
        if not has_several_spans and not _lengths_suggest_excerpts(columns, evidence, table):
            message = f"{columns} only say where the clips were cut from; --excerpts cuts by them."
            log.record("excerpts", "none: the files are cut already", message)
            return False

    message = f"Each line is the excerpt that {columns} give; --no-excerpts takes whole files."
    log.record("excerpts", str(columns), None if requested else message)
    table.rewrite(lambda track: _as_excerpt(track, columns))
    return True


def _as_excerpt(track: Track, columns: TimeColumns) -> Track:
    """Give a track its span and its excerpt suffix. A span from 0 to the end changes nothing."""
    span = columns.span_of(track)
    if span is None or span == (0, None):
        return track
    start, stop = span
    excerpt = track._replace(start=start, stop=stop)
    return excerpt._replace(track_id=track.track_id + excerpt.excerpt_suffix)


def _spans(columns: TimeColumns, tracks: Iterable[Track]) -> Iterator[_Span]:
    """Yield the valid spans of `tracks`. A faulty time only matters once the files are cut."""
    for track in tracks:
        try:
            span = columns.span_of(track)
        except UsageError:
            continue
        if span:
            start, end = span
            yield _Span(start, math.inf if end is None else end, track)


def _has_file_with_several_spans(columns: TimeColumns, tracks: Iterable[Track]) -> bool:
    excerpts = {(span.track.location, span.start, span.end) for span in _spans(columns, tracks)}
    files = {location for location, _, _ in excerpts}
    return len(excerpts) > len(files)


def _lengths_suggest_excerpts(columns: TimeColumns, evidence: _Evidence, table: TrackTable) -> bool:
    """Decide from the measured files whether the spans are excerpts.

    The majority of INSIDE against OUTSIDE decides, and a large minority is a UsageError. Without
    either kind, the spans are excerpts if any of them trims its file, or if no file could be
    measured.
    """
    if not (evidence[_Fit.INSIDE] or evidence[_Fit.OUTSIDE]):
        _add_extreme_spans(columns, evidence, table)
    inside = evidence[_Fit.INSIDE]
    outside = evidence[_Fit.OUTSIDE]
    if not (inside or outside):
        return bool(evidence[_Fit.TRIMMED]) or not evidence[_Fit.WHOLE]
    if min(len(inside), len(outside)) > _MAX_CONTRADICTION * (len(inside) + len(outside)):
        raise UsageError(
            f"{columns} fit as an excerpt on {inside[0]}, but not on {outside[0]}. Use --excerpts "
            "to cut the files, or --no-excerpts if they are cut already."
        )
    return len(inside) > len(outside)


def _add_extreme_spans(columns: TimeColumns, evidence: _Evidence, table: TrackTable) -> None:
    """Also measure the spans that start latest, and the shortest spans.

    Where most lines span their whole files, these are the likeliest exceptions.
    """
    orders: list[Callable[[_Span], float]] = [
        lambda span: -span.start,
        lambda span: span.end - span.start,
    ]
    for order in orders:
        spans = _spans(columns, table.where(FILE_FOUND))
        extremes = heapq.nsmallest(_EXTREME_SPANS, spans, key=order)
        for fit, lines in _measure(columns, extremes).items():
            evidence[fit] += lines


def _measure(columns: TimeColumns, spans: Iterable[_Span]) -> _Evidence:
    """Compare each span with the length that its file's header states. Nothing is decoded.

    A file without a stated length is skipped. A span far beyond its file is a UsageError.
    """
    from mirdask.audio.excerpts import stated_seconds

    evidence: _Evidence = {fit: [] for fit in _Fit}
    lengths: dict[str, float | None] = {}
    for start, end, track in spans:
        if track.location not in lengths:
            lengths[track.location] = stated_seconds(track.location)
        length = lengths[track.location]
        if not length:
            continue
        if end == math.inf:
            end = length
        line = f"line {track.line} ({start:g} to {end:g} s, in a file of {length:.1f} s)"
        if end - start > _LONGEST_CLIP_SECONDS and end > _FAR_BEYOND_FACTOR * length:
            raise UsageError(
                f"{columns} are far beyond the file on {line}. If they are milliseconds, end "
                "their names in _ms; to analyse whole files, use --no-excerpts."
            )
        evidence[_fit(start, end, length)].append(line)
    return evidence


def _fit(start: float, end: float, length: float) -> _Fit:
    """Classify the span from `start` to `end` in a file of `length` seconds."""
    tolerance = min(_TOLERANCE_SECONDS, length / 10)
    starts_at_beginning = start <= tolerance
    overshoots = end > length + tolerance
    file_is_longer = length > end - start + tolerance
    is_about_as_long = not file_is_longer or end - start > _NEARLY_WHOLE * length
    if start >= length or (is_about_as_long and overshoots and not starts_at_beginning):
        return _Fit.OUTSIDE
    if not file_is_longer:
        return _Fit.WHOLE
    if starts_at_beginning and is_about_as_long:
        return _Fit.TRIMMED
    return _Fit.INSIDE
