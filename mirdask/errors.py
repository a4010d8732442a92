"""The errors that mirdask raises on purpose. Each message names a cause and a remedy."""

from typing import Literal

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

#: Failures that say more about the moment than about the file.
TRANSIENT_REASONS: tuple[Reason, ...] = ("missing", "unreadable", "timeout", "crashed")


class MirdaskError(Exception):
    """A run cannot go on."""


class UsageError(MirdaskError, ValueError):
    """An argument, a job file or a manifest is wrong."""


class TrackError(MirdaskError):
    """One track cannot be used. `reason` is its value in the failures table."""

    def __init__(self, reason: Reason, message: str) -> None:
        super().__init__(reason, message)
        self.reason: Reason = reason
        self.message = message

    def __str__(self) -> str:
        return self.message


class CodeError(TrackError):
    """A user's own family or summariser failed on a track."""

    def __init__(self, message: str, trace: str = "") -> None:
        super().__init__("crashed", message)
        self.args, self.trace = (message, trace), trace or message
