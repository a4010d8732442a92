"""Running calls in child processes. `parent` starts and watches them, and `child` serves."""

from mirdask.cluster.sandbox.parent import (
    CancelledError,
    CrashedError,
    TimedOutError,
    call,
    calls,
    prestart,
    stop,
)

__all__ = ["CancelledError", "CrashedError", "TimedOutError", "call", "calls", "prestart", "stop"]
