"""Excerpts: tracks that are only a stretch of their file, such as the entries of a cue sheet."""

from dataclasses import replace

from mirdask.arrays import Floats
from mirdask.audio.byte_range import ByteRange
from mirdask.audio.decode import Audio
from mirdask.audio.limits import Limits
from mirdask.audio.silence import SilenceDetector
from mirdask.audio.sources.opening import open_track_file
from mirdask.audio.stream import BLOCK_FRAMES, STEP_16_BIT
from mirdask.audio.tags.blocks import split_off_tags
from mirdask.errors import TrackError

#: An excerpt may end this much after its file without a warning.
_OVERRUN_TOLERANCE_SECONDS = 0.1


def cut_excerpt(audio: Audio, start: float, end: float | None, rate: int) -> Audio:
    """Return the excerpt of a decoded file from `start` to `end`, which are in seconds.

    If `end` is None, the excerpt runs to the end of the file. `rate` is the sample rate of the
    analysis signal. Raises `TrackError` if the excerpt starts after the file ends, or is silent.
    """
    file_seconds = audio.duration_s
    if start >= file_seconds:
        raise TrackError(
            "too_short",
            f"the excerpt starts at {start:g} s, but the file ends at {file_seconds:.2f} s; "
            "correct its times, or use --no-excerpts if the files are cut already",
        )
    # The list is copied, so that this excerpt's warning does not reach the file's other excerpts.
    info = replace(audio.info, warnings=list(audio.info.warnings))
    if end is not None and end > file_seconds + _OVERRUN_TOLERANCE_SECONDS:
        info.warn(f"the excerpt runs to {end:g} s, but the file ends at {file_seconds:.2f} s")
    end = file_seconds if end is None else min(end, file_seconds)
    first_sample = round(start * rate)
    samples = audio.samples[first_sample : round(end * rate)]
    if len(samples) and _is_silent(samples):
        raise TrackError("silent", "the excerpt is silence; correct its times or remove it")
    return replace(
        audio,
        samples=samples,
        duration_s=round(end - start, 6),
        info=info,
        start_s=first_sample / rate,
    )


def _is_silent(samples: Floats) -> bool:
    """Tell whether a stretch of the analysis signal is silent, by the rule for 16-bit audio."""
    detector = SilenceDetector()
    for start in range(0, len(samples), BLOCK_FRAMES):
        block = samples[start : start + BLOCK_FRAMES]
        detector.add(block, float(block.min()), float(block.max()), STEP_16_BIT)
    return detector.is_silent


def stated_seconds(location: str) -> float | None:
    """Return the length that a file's header states, without decoding, or None if there is none."""
    from mirdask.audio.decoders.ffmpeg import read_stated_seconds

    try:
        with open_track_file(location, Limits()) as file:
            content = split_off_tags(ByteRange.whole(file)).content
            return read_stated_seconds(content) or None
    except (TrackError, OSError):
        return None
