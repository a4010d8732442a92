"""A stretch of a decoded file as a track of its own, and a file's length without decoding."""

from dataclasses import replace

from mirdask.audio.byte_range import Window
from mirdask.audio.decode import Audio
from mirdask.audio.limits import Limits
from mirdask.audio.silence import Level
from mirdask.audio.sources.opening import open_source, size_of
from mirdask.audio.stream import BLOCK_FRAMES, STEP_16_BIT
from mirdask.audio.tags.blocks import unwrap
from mirdask.errors import TrackError

_SLACK_SECONDS = 0.1


def cut(audio: Audio, start: float, end: float | None, rate: int) -> Audio:
    """`rate` is that of the analysis signal. Without an `end` the excerpt runs to the file's."""
    length = audio.duration_s
    if start >= length:
        raise TrackError(
            "too_short",
            f"the excerpt starts at {start:g} s, but the file ends at {length:.2f} s; correct its "
            "times, or use --no-excerpts if the files are cut already",
        )
    findings = replace(audio.findings, warnings=list(audio.findings.warnings))
    if end is not None and end > length + _SLACK_SECONDS:
        findings.warn(f"the excerpt runs to {end:g} s, but the file ends at {length:.2f} s")
    end = length if end is None else min(end, length)
    first = round(start * rate)
    samples, level = audio.samples[first : round(end * rate)], Level()
    for at in range(0, len(samples), BLOCK_FRAMES):
        block = samples[at : at + BLOCK_FRAMES]
        level.add(block, float(block.min()), float(block.max()), STEP_16_BIT)
    if len(samples) and level.silent:
        raise TrackError("silent", "the excerpt is silence; correct its times or remove it")
    seconds = round(end - start, 6)
    return replace(
        audio, samples=samples, duration_s=seconds, findings=findings, start_s=first / rate
    )


def stated_seconds(location: str) -> float | None:
    """The length that a file's header gives, if it can be read."""
    from mirdask.audio.decoders.ffmpeg import header_seconds

    try:
        with open_source(location, Limits()) as file:
            return header_seconds(unwrap(Window(file, 0, size_of(file), "track")).content) or None
    except (TrackError, OSError):
        return None
