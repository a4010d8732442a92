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
    #: The values of the columns that hold text or bytes.
    others: tuple[str | bytes | None, ...] = ()


class Extracted(NamedTuple):
    duration_s: float
    sample_rate: int
    channels: int
    artist_tag: str | None
    genre_tag: str | None
    segments: list[SegmentValues]
    #: Of the file's bytes, by which it is known again after a move.
    digest: str | None = None
    #: Its frames as a Parquet file, or the name under which the worker staged that in OUT.
    frames: bytes | str | None = None
    #: In place of all else, from a function's first call: its family and its columns.
    names: tuple[str, tuple[str, ...]] | None = None


class Failed(NamedTuple):
    reason: Reason
    message: str
    digest: str | None = None
    #: If the user's own code failed, its traceback.
    trace: str | None = None


Outcome = Extracted | Failed
#: Start and end seconds in a file. Without an end it runs to the file's.
Excerpt = tuple[float, float | None]
