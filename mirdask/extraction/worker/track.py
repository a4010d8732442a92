"""One track's work: decode once, choose the segments, compute the families on each."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import zip_longest
from typing import Any

import numpy as np

from mirdask import row_warnings
from mirdask.audio.clips import encode_analysed
from mirdask.audio.decode import Audio, decode_open
from mirdask.audio.excerpts import cut
from mirdask.audio.limits import Limits
from mirdask.audio.seeking import open_for_seeking
from mirdask.audio.sources.opening import digest_of, open_source
from mirdask.audio.stream import RefusedError
from mirdask.errors import CodeError, TrackError
from mirdask.extraction.worker.track_spec import TrackSpec
from mirdask.features.analysis import Analysis, Origin
from mirdask.features.family import Computed, compute_families, needs_of
from mirdask.features.user_family import NamesFound
from mirdask.job.extraction import ExtractionSettings
from mirdask.store.format.outcomes import Excerpt, Extracted, Failed, Outcome, SegmentValues
from mirdask.summary.baselines import Full
from mirdask.summary.method import Span
from mirdask.summary.song import Song

_limits = lru_cache(maxsize=4)(Limits.model_validate_json)


def process_file(
    location: str,
    recipe_json: str,
    limits_json: str,
    clips: bool,
    excerpts: Sequence[Excerpt | None] = (None,),
    track_ids: Sequence[str] = (),
) -> list[Outcome]:
    """An outcome for each of the file's tracks. None is the whole file. Only frames need ids."""
    recipe, limits = TrackSpec.parse(recipe_json), _limits(limits_json)
    rate, digest = recipe.settings.analysis.sample_rate, None
    tracks = list(zip_longest(excerpts, track_ids))
    try:
        with open_source(location, limits) as file:
            digest = digest_of(file)
            if needed := _seconds_needed(recipe, limits, excerpts):
                with (
                    suppress(RefusedError),
                    open_for_seeking(file, location, rate, limits, needed) as audio,
                ):
                    return _outcomes(audio, recipe, clips, tracks, digest)
            audio = decode_open(file, location, rate, limits, recipe.settings.meters())
    except TrackError as error:
        return [Failed(error.reason, error.message, digest)] * len(excerpts)
    return _outcomes(audio, recipe, clips, tracks, digest)


def _seconds_needed(
    recipe: TrackSpec, limits: Limits, excerpts: Sequence[Excerpt | None]
) -> Callable[[float], float] | None:
    """From a file's length, how much of it will be read. None if it must be decoded whole."""
    families, methods = recipe.settings.features.values(), recipe.settings.segments.values()
    # Values that join a table must be as the others' decode would have given them.
    if limits.full_check or recipe.partial or any(one.reads_the_file() for one in families):
        return None
    central = max(family.seconds_read() for family in families) or math.inf  # to tell silence
    whole = math.inf if recipe.frames else sum(one.seconds_read(central) for one in methods)
    if None in excerpts and whole == math.inf:
        return None

    def needed(length: float) -> float:
        spans = [one or (0, whole) for one in excerpts]
        seconds = [min(length, stop or length) - min(length, start) for start, stop in spans]
        # A stretch is held in memory, where a whole signal may go to a file.
        megabytes = max(seconds) * recipe.settings.analysis.sample_rate * 4e-6
        return sum(seconds) if megabytes <= limits.signal_memory_mb else math.inf

    return needed


def _outcomes(
    audio: Audio, recipe: TrackSpec, clips: bool, tracks: list[tuple[Any, Any]], digest: str
) -> list[Outcome]:
    rate = recipe.settings.analysis.sample_rate
    outcomes: list[Outcome] = []
    for excerpt, track_id in tracks:
        try:
            own = cut(audio, excerpt[0], excerpt[1], rate) if excerpt else audio
            outcomes.append(_process(own, recipe, clips, track_id)._replace(digest=digest))
        except NamesFound as found:
            outcomes.append(Extracted(0, 0, 0, None, None, [], names=(found.family, found.names)))
        except TrackError as error:
            trace = error.trace if isinstance(error, CodeError) else None
            outcomes.append(Failed(error.reason, error.message, digest, trace))
    return outcomes


def digest_file(location: str, _: str, limits_json: str, *__: object) -> Outcome:
    """Reads and does not decode: the outcome has a digest and nothing else."""
    try:
        with open_source(location, _limits(limits_json)) as file:
            return Extracted(0, 0, 0, None, None, [], digest_of(file))
    except TrackError as error:
        return Failed(error.reason, error.message)


def fetch(recipe_json: str) -> None:
    for family in TrackSpec.parse(recipe_json).settings.features.values():
        family.fetch()


def process_audio(audio: Audio, settings: ExtractionSettings, *, clips: bool = False) -> Extracted:
    return _process(audio, TrackSpec(settings), clips, "")


def _process(audio: Audio, recipe: TrackSpec, clips: bool, track_id: str) -> Extracted:
    settings, rate = recipe.settings, recipe.settings.analysis.sample_rate
    whole, shift = Analysis(audio.samples, settings.analysis.grid), round(audio.start_s * rate)
    computed: dict[tuple[Span, ...], Computed] = {}  # a sweep repeats many spans
    segments = []
    for name, spans in _rows(whole, recipe):
        method = settings.segments[name]
        analysis = _part(whole, spans, shared=method.row_a_span)
        seconds = [((shift + start) / rate, (shift + stop) / rate) for start, stop in spans]
        analysis.origin = _origin(audio, seconds)
        if spans not in computed:
            computed[spans] = _compute(analysis, settings, is_whole=analysis is whole)
        numbers, others, warnings, _ = computed[spans]
        clipped = clips and not isinstance(method, Full) and not method.row_a_span
        clip = encode_analysed(analysis.samples[:], rate) if clipped else None
        warnings = [*audio.findings.warnings, *warnings]
        segments.append(SegmentValues(name, seconds, numbers.tobytes(), warnings, clip, others))
    needed = [one.needed_seconds for one in computed.values() if one.needed_seconds is not None]
    if len(needed) == len(computed) and not recipe.partial:
        raise TrackError(
            "too_short",
            f"the track ({audio.duration_s:.2f} s) or its segment is shorter than the "
            f"{min(needed):.2f} s that these features need; choose others, such as mfcc and osc",
        )
    frames = None
    if recipe.frames:
        from mirdask.store.format.frames import deliver_frames  # Arrow is slow to import

        times, matrices = recipe.frames.compute(whole)
        frames = deliver_frames(
            track_id, times + audio.start_s, matrices, recipe.frames, recipe.landmark
        )
    tags = audio.findings.artist, audio.findings.genre
    return Extracted(
        audio.duration_s, audio.sample_rate, audio.channels, *tags, segments, frames=frames
    )


def _origin(audio: Audio, spans: list[tuple[float, float]]) -> Origin:
    found = audio.findings
    bit_rate = 8 * found.coded_bytes / audio.file_seconds if found.coded_bytes else None
    return Origin(spans, audio.meters, found.tags, found.codec, found.lossless, bit_rate)


def _rows(whole: Analysis, recipe: TrackSpec) -> Iterator[tuple[str, tuple[Span, ...]]]:
    """Each row's segment and spans, after the one pass that makes all the shared series."""
    settings, grid = recipe.settings, whole.grid
    methods = settings.segments.values()
    wanted = [series for method in methods for series in method.needs(grid)]
    wanted += recipe.frames.needs(grid) if recipe.frames else []
    if any(isinstance(method, Full) or method.row_a_span for method in methods):
        wanted += needs_of(settings.features.values(), grid)
    song = Song(whole, settings.analysis.seed)
    with np.errstate(all="ignore"):
        whole.prepare(wanted)
        chosen = {name: method.spans(song) for name, method in settings.segments.items()}
    for name, spans in chosen.items():
        rows = [(span,) for span in spans] if settings.segments[name].row_a_span else [tuple(spans)]
        yield from ((name, row) for row in rows)


def _part(whole: Analysis, spans: tuple[Span, ...], *, shared: bool) -> Analysis:
    if spans == ((0, len(whole.samples)),):
        return whole
    if shared:
        return whole.stretch(*spans[0])
    pieces = [whole.samples[start:stop] for start, stop in spans]
    return Analysis(np.concatenate(pieces), whole.grid)


def _compute(analysis: Analysis, settings: ExtractionSettings, *, is_whole: bool) -> Computed:
    computed = compute_families(analysis, settings.features)
    if not is_whole and not analysis.samples[:].any():
        computed.warnings.append(row_warnings.SILENT_SEGMENT)
    return computed
