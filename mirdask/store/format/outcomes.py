"""What a worker returns for one track, and what the `Writer` turns into rows.

The types hold only plain values, so that they are cheap to send between processes.
"""

from typing import NamedTuple

from mirdask.errors import Reason


class SegmentValues(NamedTuple):
    """The values of one row: one segment of a track, or one window of it."""

    segment: str
    #: The start and the end of each span of the segment, in seconds.
    spans: list[tuple[float, float]]
    #: The families' numbers as packed float32, in the order of the columns. NaN stands for null.
    values: bytes
    warnings: list[str]
    #: The segment as a WAV file, if clips were asked for.
    clip: bytes | None = None
    #: The values of the families' columns that hold text or bytes.
    others: tuple[str | bytes | None, ...] = ()


class Extracted(NamedTuple):
    """The outcome of a track that was processed. It becomes rows of the features table."""

    duration_s: float
    #: The sample rate and the channels of the file, and not of the signal that was analysed.
    sample_rate: int
    channels: int
    artist_tag: str | None
    genre_tag: str | None
    #: One item for each row.
    segments: list[SegmentValues]
    #: The content digest of the file, by which a later run recognises it after a rename.
    digest: str | None = None
    #: The track's frames as a Parquet file, or the name under which the worker staged that file.
    frames: bytes | str | None = None


class Failed(NamedTuple):
    """The outcome of a track that could not be used. It becomes a row of the failures table."""

    reason: Reason
    message: str
    #: The content digest of the file, if the file could be read.
    digest: str | None = None
    #: The traceback, if the failure was in user code.
    trace: str | None = None


Outcome = Extracted | Failed
#: The start and the end of an excerpt in its file, in seconds. None means the end of the file.
Excerpt = tuple[float, float | None]
