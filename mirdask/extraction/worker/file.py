"""The work on one file, in the child process: open it, decode it once, and process its tracks."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import zip_longest

from mirdask.audio.decode import Audio, decode_open
from mirdask.audio.excerpts import cut_excerpt
from mirdask.audio.limits import Limits
from mirdask.audio.seeking import open_for_seeking
from mirdask.audio.sources.opening import content_digest_of, open_track_file
from mirdask.audio.stream import NeedsFallbackError
from mirdask.errors import CodeError, TrackError
from mirdask.extraction.worker.request import ColumnsFound, DigestRead, FileTask
from mirdask.extraction.worker.track import process_track
from mirdask.extraction.worker.track_spec import TrackSpec
from mirdask.features.user_family import NamesFound
from mirdask.store.format.outcomes import Excerpt, Failed, Outcome

_MEGABYTES_PER_SAMPLE = 4e-6  # float32

_parse_limits = lru_cache(maxsize=4)(Limits.model_validate_json)


def process_file(task: FileTask) -> Sequence[Outcome | DigestRead | ColumnsFound]:
    """Return a list with one outcome for each of the file's tracks.

    If only some stretches of the file are needed, they are decoded by seeking. Should that meet
    anything unusual, the work starts again with a decode of the whole file.
    """
    request = task.request
    spec = TrackSpec.parse(request.spec_json) if request.spec_json else None
    limits = _parse_limits(request.limits_json)
    digest = None
    try:
        with open_track_file(task.location, limits) as file:
            digest = content_digest_of(file)
            if spec is None:
                return [DigestRead(digest)] * len(task.excerpts)
            rate = spec.settings.analysis.sample_rate
            if seconds_needed := _seconds_needed(spec, limits, task.excerpts):
                with (
                    suppress(NeedsFallbackError),
                    open_for_seeking(file, task.location, rate, limits, seconds_needed) as audio,
                ):
                    return _process_tracks(audio, spec, task, digest)
            audio = decode_open(file, task.location, rate, limits, spec.settings.meters())
    except TrackError as error:
        return [Failed(error.reason, error.message, digest)] * len(task.excerpts)
    return _process_tracks(audio, spec, task, digest)


def _seconds_needed(
    spec: TrackSpec, limits: Limits, excerpts: Sequence[Excerpt | None]
) -> Callable[[float], float] | None:
    """Return a function from the file's length to the seconds of it that will be read.

    Returns None if the file must be decoded whole.
    """
    families = spec.settings.features.values()
    # Values that join stored rows must come from the same kind of decode as those rows did.
    if limits.full_check or spec.for_side_table:
        return None
    if any(family.reads_the_file() for family in families):
        return None
    # If no family reads the signal, all of a segment is still read, to tell whether it is silent.
    per_segment = max(family.seconds_read() for family in families) or math.inf
    if spec.frames:
        per_track = math.inf
    else:
        methods = spec.settings.segments.values()
        per_track = sum(method.seconds_read(per_segment) for method in methods)
    if None in excerpts and per_track == math.inf:
        return None

    def seconds_needed(length: float) -> float:
        seconds = []
        for excerpt in excerpts:
            start, stop = excerpt or (0, per_track)
            seconds.append(min(length, stop or length) - min(length, start))
        # A stretch is always held in memory, whereas a whole signal can move to a file.
        megabytes = max(seconds) * spec.settings.analysis.sample_rate * _MEGABYTES_PER_SAMPLE
        return sum(seconds) if megabytes <= limits.signal_memory_mb else math.inf

    return seconds_needed


def _process_tracks(
    audio: Audio, spec: TrackSpec, task: FileTask, digest: str
) -> list[Outcome | ColumnsFound]:
    """Cut each track out of the decoded file and process it. A track's failure is its outcome."""
    rate = spec.settings.analysis.sample_rate
    outcomes: list[Outcome | ColumnsFound] = []
    for excerpt, track_id in zip_longest(task.excerpts, task.track_ids):
        try:
            track_audio = cut_excerpt(audio, excerpt[0], excerpt[1], rate) if excerpt else audio
            outcomes.append(process_track(track_audio, spec, track_id)._replace(digest=digest))
        except NamesFound as found:
            outcomes.append(ColumnsFound(found.names))
        except TrackError as error:
            trace = error.trace if isinstance(error, CodeError) else None
            outcomes.append(Failed(error.reason, error.message, digest, trace))
    return outcomes
