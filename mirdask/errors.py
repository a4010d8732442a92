"""The errors that mirdask raises on purpose. Each message names a cause and a remedy."""

from typing import Literal

#: Why a track could not be used. These are the values of the column `reason` in the failures.
Reason = Literal[
    "missing",
    "unreadable",
    "empty",
    "undecodable",
    "silent",
    "too_short",
    "too_long",
    "timeout",
    "crashed",
]

#: The reasons of transient failures, after which another attempt at the same file may succeed.
TRANSIENT_REASONS: tuple[Reason, ...] = ("missing", "unreadable", "timeout", "crashed")


class MirdaskError(Exception):
    """The base class of every error that mirdask raises on purpose.

    Catch this class to handle all of them, including `UsageError` and `TrackError`. It is raised
    itself when a run cannot go on, for example because another run is writing to OUT. The message
    is written for the user, and names a cause and a remedy. The command line prints the message
    without a traceback, and exits with status 1. A subclass need not define anything.

    Examples
    --------
    >>> try:
    ...     mirdask.compute_features("absent.mp3")
    ... except mirdask.MirdaskError as error:
    ...     print(error)
    absent.mp3: no such file; restore it or correct its path
    """


class UsageError(MirdaskError, ValueError):
    """An argument, a job file or a manifest is wrong, and must be corrected.

    This error is also a `ValueError`. The command line prints the message, and exits with
    status 2. A subclass need not define anything.

    Examples
    --------
    >>> try:
    ...     mirdask.summarize("song.mp3", method="middle", seconds=-1)
    ... except mirdask.UsageError as error:
    ...     print(str(error).partition(":")[0])
    segments.middle.seconds cannot be -1
    """


class TrackError(MirdaskError):
    """One track cannot be used.

    Functions that work on a single track, such as `compute_features`, raise this error. `extract`
    does not: it records the reason and the message as a failure, and goes on to the next track.
    A subclass need not define anything, but must pass both values to this constructor.

    Attributes
    ----------
    reason : str
        The kind of failure, as in the column `reason` of the failures table. "empty",
        "undecodable", "silent", "too_short" and "too_long" describe the audio. "missing",
        "unreadable", "timeout" and "crashed" are transient, so another attempt may succeed.
    message : str
        What is wrong, and what to do about it. `str(error)` gives the same text.

    Examples
    --------
    >>> try:
    ...     mirdask.compute_features("absent.mp3")
    ... except mirdask.TrackError as error:
    ...     print(error.reason)
    missing
    """

    def __init__(self, reason: Reason, message: str) -> None:
        super().__init__(reason, message)  # unpickling calls the constructor with these `args`
        self.reason: Reason = reason
        self.message = message

    def __str__(self) -> str:
        return self.message


class CodeError(TrackError):
    """User code, such as a family or a summariser, failed on a track.

    The reason is always "crashed". `trace` is the traceback through the user code, or the message
    if there is no traceback.
    """

    def __init__(self, message: str, trace: str = "") -> None:
        super().__init__("crashed", message)
        self.args = (message, trace)  # unpickling calls this class's constructor with `args`
        self.trace = trace or message
