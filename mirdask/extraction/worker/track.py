"""The work on one decoded track: choose its segments, and compute the families on each."""

from collections.abc import Iterable

import numpy as np

from mirdask import row_warnings
from mirdask.audio.clips import encode_analysed
from mirdask.audio.decode import Audio
from mirdask.errors import TrackError
from mirdask.extraction.worker.track_spec import TrackSpec
from mirdask.features.analysis import Analysis, Origin
from mirdask.features.family import Computed, compute_families, needs_of
from mirdask.job.extraction import ExtractionSettings
from mirdask.store.format.outcomes import Extracted, SegmentValues
from mirdask.summary.baselines import Full
from mirdask.summary.method import Span
from mirdask.summary.song import Song


def process_audio(audio: Audio, settings: ExtractionSettings) -> Extracted:
    """Compute a track's rows, without clips or frames."""
    return process_track(audio, TrackSpec(settings), "")


def process_track(audio: Audio, spec: TrackSpec, track_id: str) -> Extracted:
    """Compute a track's rows, and its clips and frames if `spec` asks for them.

    Raises TrackError if the track is too short for every family. Only the frames use `track_id`.
    """
    settings = spec.settings
    rate = settings.analysis.sample_rate
    whole = Analysis(audio.samples, settings.analysis.grid)
    offset = round(audio.start_s * rate)  # where an excerpt starts in its file, in samples
    computed_by_spans: dict[tuple[Span, ...], Computed] = {}  # a sweep repeats many spans
    rows = []
    for segment, spans in _choose_spans(whole, spec):
        method = settings.segments[segment]
        analysis = _analysis_of(whole, spans, shares_series=method.row_a_span)
        seconds = [((offset + start) / rate, (offset + stop) / rate) for start, stop in spans]
        analysis.origin = _origin(audio, seconds)
        if spans not in computed_by_spans:
            computed_by_spans[spans] = _compute(analysis, settings, is_whole=analysis is whole)
        computed = computed_by_spans[spans]
        clip = None
        if spec.clips and not isinstance(method, Full) and not method.row_a_span:
            clip = encode_analysed(analysis.samples[:], rate)
        row = SegmentValues(
            segment=segment,
            spans=seconds,
            values=computed.numbers.tobytes(),
            warnings=[*audio.info.warnings, *computed.warnings],
            clip=clip,
            others=computed.others,
        )
        rows.append(row)
    if not spec.for_side_table:
        _refuse_if_too_short(audio, computed_by_spans.values())
    return Extracted(
        duration_s=audio.duration_s,
        sample_rate=audio.sample_rate,
        channels=audio.channels,
        artist_tag=audio.info.artist,
        genre_tag=audio.info.genre,
        segments=rows,
        frames=_frames_file(whole, audio, spec, track_id),
    )


def _choose_spans(whole: Analysis, spec: TrackSpec) -> list[tuple[str, tuple[Span, ...]]]:
    """Return the segment's name and the spans, in samples, of each of the track's rows.

    Every series that is needed of the whole signal is computed here first, in one pass.
    """
    settings, grid = spec.settings, whole.grid
    methods = settings.segments.values()
    needed = [series for method in methods for series in method.needs(grid)]
    if spec.frames:
        needed += spec.frames.needs(grid)
    if any(isinstance(method, Full) or method.row_a_span for method in methods):
        needed += needs_of(settings.features.values(), grid)
    song = Song(whole, settings.analysis.seed)
    rows: list[tuple[str, tuple[Span, ...]]] = []
    with np.errstate(all="ignore"):
        whole.prepare(needed)
        for segment, method in settings.segments.items():
            spans = method.spans(song)
            if method.row_a_span:
                rows += [(segment, (span,)) for span in spans]
            else:
                rows.append((segment, tuple(spans)))
    return rows


def _analysis_of(whole: Analysis, spans: tuple[Span, ...], *, shares_series: bool) -> Analysis:
    """Return the analysis of one row's signal.

    A window takes its series from the whole track's. Other spans are joined into a new signal.
    """
    if spans == ((0, len(whole.samples)),):
        return whole
    if shares_series:
        return whole.stretch(*spans[0])
    pieces = [whole.samples[start:stop] for start, stop in spans]
    return Analysis(np.concatenate(pieces), whole.grid)


def _origin(audio: Audio, spans: list[tuple[float, float]]) -> Origin:
    """Collect what is known of the file, for the families that describe it and not the signal."""
    info = audio.info
    bit_rate = 8 * info.coded_bytes / audio.file_seconds if info.coded_bytes else None
    return Origin(spans, audio.meters, info.tags, info.codec, info.lossless, bit_rate)


def _compute(analysis: Analysis, settings: ExtractionSettings, *, is_whole: bool) -> Computed:
    """Compute the families on one row's signal, with a warning if a segment is silent."""
    computed = compute_families(analysis, settings.features)
    if not is_whole and not analysis.samples[:].any():
        computed.warnings.append(row_warnings.SILENT_SEGMENT)
    return computed


def _refuse_if_too_short(audio: Audio, rows: Iterable[Computed]) -> None:
    """Raise TrackError if no family gave a value in any row."""
    needed_seconds = []
    for computed in rows:
        if computed.needed_seconds is None:
            return
        needed_seconds.append(computed.needed_seconds)
    raise TrackError(
        "too_short",
        f"the track ({audio.duration_s:.2f} s) or its segment is shorter than the "
        f"{min(needed_seconds):.2f} s that these features need; "
        "choose others, such as mfcc and osc",
    )


def _frames_file(
    whole: Analysis, audio: Audio, spec: TrackSpec, track_id: str
) -> bytes | str | None:
    """Return the track's frames as a Parquet file's bytes, or as the name of a staged file."""
    if not spec.frames:
        return None
    from mirdask.store.format.frames import deliver_frames  # Arrow is slow to import

    times, matrices = spec.frames.compute(whole)
    return deliver_frames(
        track_id, times + audio.start_s, matrices, spec.frames, spec.staging_marker
    )
