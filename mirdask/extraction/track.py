"""One track's work: decode once, choose the segments, compute the families on each."""

import json
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from mirdask.audio.clips import encode_analysed
from mirdask.audio.decode import Audio, decode_open
from mirdask.audio.excerpts import cut
from mirdask.audio.limits import Limits
from mirdask.audio.source import digest_of, open_source
from mirdask.errors import TrackError
from mirdask.features.analysis import Analysis, TooShortError
from mirdask.features.family import compute_families, needs_of
from mirdask.job.extraction import ExtractionSettings
from mirdask.store.records import Excerpt, Extracted, Failed, Outcome, SegmentValues
from mirdask.summary.baselines import Full
from mirdask.summary.method import Span
from mirdask.summary.song import Song


@lru_cache(maxsize=4)
def _parse(settings: str, limits: str) -> tuple[ExtractionSettings, Limits]:
    return ExtractionSettings.parse(json.loads(settings)), Limits.model_validate_json(limits)


def process_file(
    location: str,
    settings_json: str,
    limits_json: str,
    clips: bool,
    excerpts: Sequence[Excerpt | None] = (None,),
) -> list[Outcome]:
    """An outcome for each of the file's tracks. None stands for the whole file.

    Settings come as JSON, so that a Dask worker passes them on without importing NumPy.
    """
    settings, limits = _parse(settings_json, limits_json)
    rate, digest = settings.analysis.sample_rate, None
    try:
        with open_source(location, limits) as file:
            digest = digest_of(file)
            audio = decode_open(file, location, rate, limits)
    except TrackError as error:
        return [Failed(error.reason, error.message, digest)] * len(excerpts)
    outcomes: list[Outcome] = []
    for excerpt in excerpts:
        try:
            own = cut(audio, *excerpt, rate) if excerpt else audio
            outcomes.append(process_audio(own, settings, clips=clips)._replace(digest=digest))
        except TrackError as error:
            outcomes.append(Failed(error.reason, error.message, digest))
    return outcomes


def digest_file(location: str, settings_json: str, limits_json: str, *_: object) -> Outcome:
    """Reads and does not decode: the outcome has a digest and nothing else."""
    try:
        with open_source(location, _parse(settings_json, limits_json)[1]) as file:
            return Extracted(0, 0, 0, None, None, [], digest_of(file))
    except TrackError as error:
        return Failed(error.reason, error.message)


def process_audio(audio: Audio, settings: ExtractionSettings, *, clips: bool = False) -> Extracted:
    grid = settings.analysis.grid
    whole = Analysis(audio.samples, grid)
    song = Song(whole, settings.analysis.seed)
    wanted = [series for method in settings.segments.values() for series in method.needs(grid)]
    if any(isinstance(method, Full) for method in settings.segments.values()):
        wanted += needs_of(settings.features.values(), grid)
    with np.errstate(all="ignore"):
        whole.prepare(wanted)
        chosen = {name: tuple(method.spans(song)) for name, method in settings.segments.items()}
    computed: dict[tuple[Span, ...], tuple[bytes, list[str]]] = {}  # a sweep repeats many spans
    segments, needed = [], []
    for name, spans in chosen.items():
        analysis = whole if spans == ((0, song.length),) else _excerpt(whole, spans)
        if spans not in computed:
            try:
                values, warnings = compute_families(analysis, settings.features)
            except TooShortError as error:
                needed.append(error.seconds)
                values = np.full(len(settings.columns()), np.nan, np.float32)
                warnings = [f"every value is null: they need {error.seconds:.2f} s of audio"]
            if analysis is not whole and not analysis.samples[:].any():
                warnings.append("the segment is silent")
            computed[spans] = values.tobytes(), [*audio.findings.warnings, *warnings]
        clipped = clips and not isinstance(settings.segments[name], Full)
        clip = encode_analysed(analysis.samples[:], grid.sample_rate) if clipped else None
        shift, rate = round(audio.start_s * grid.sample_rate), grid.sample_rate
        seconds = [((shift + start) / rate, (shift + stop) / rate) for start, stop in spans]
        segments.append(SegmentValues(name, seconds, *computed[spans], clip))
    if len(needed) == len(computed):
        raise TrackError(
            "too_short",
            f"the track ({audio.duration_s:.2f} s) or its segment is shorter than the "
            f"{min(needed):.2f} s that these features need; choose others, such as mfcc and osc",
        )
    tags = audio.findings.artist, audio.findings.genre
    return Extracted(audio.duration_s, audio.sample_rate, audio.channels, *tags, segments)


def _excerpt(whole: Analysis, spans: tuple[Span, ...]) -> Analysis:
    return Analysis(
        np.concatenate([whole.samples[start:stop] for start, stop in spans]), whole.grid
    )
