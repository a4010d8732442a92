"""What the work on one track gives. Plain values, so that they travel cheaply."""

from typing import NamedTuple

from mirdask.errors import Reason


class SegmentValues(NamedTuple):
    segment: str
    #: Start and end seconds.
    spans: list[tuple[float, float]]
    #: Packed float32 feature values, NaN where there is none.
    values: bytes
    warnings: list[str]
    #: A WAV file, when clips were asked for.
    clip: bytes | None = None


class Extracted(NamedTuple):
    duration_s: float
    sample_rate: int
    channels: int
    artist_tag: str | None
    genre_tag: str | None
    segments: list[SegmentValues]
    #: Of the file's bytes, by which it is known again after a move.
    digest: str | None = None


class Failed(NamedTuple):
    reason: Reason
    message: str
    digest: str | None = None


Outcome = Extracted | Failed
#: Start and end seconds in a file. Without an end it runs to the file's.
Excerpt = tuple[float, float | None]
