"""The pieces that messages are made of."""

import difflib
import logging
from collections.abc import Callable, Iterable
from typing import Protocol

from mirdask.text import redact, storable

#: Receives one sentence that the user should know about.
Notify = Callable[[str], None]


class Observer(Protocol):
    """Hears of a run as it goes."""

    def note(self, message: str) -> None: ...

    def progress(self, done: int, total: int) -> None: ...


class LogObserver:
    """The observer of a run that was given none. It sends messages to the logger `mirdask`."""

    def note(self, message: str) -> None:
        logging.getLogger("mirdask").warning("%s", message)

    def progress(self, done: int, total: int) -> None:
        """A library draws no bars."""


def describe_error(error: BaseException) -> str:
    """An exception as one safe line."""
    message = getattr(error, "strerror", None) or str(error) or type(error).__name__
    return storable(redact(" ".join(str(message).split())))[:400]


def plural(number: int, noun: str, irregular: str | None = None) -> str:
    return f"{number:,} {noun if number == 1 else irregular or noun + 's'}"


def format_duration(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"


def join_first(names: Iterable[str], most: int = 5) -> str:
    """The first few names, for a message."""
    listed = list(names)
    rest = f" and {len(listed) - most:,} more" if len(listed) > most else ""
    return ", ".join(listed[:most]) + rest


def suggest(wrong: object, choices: Iterable[str]) -> str:
    """A sentence that names the nearest valid choice and lists the others."""
    valid = list(choices)
    nearest = difflib.get_close_matches(str(wrong).lower(), valid, n=1, cutoff=0.4)
    hint = f"Did you mean {nearest[0]!r}? " if nearest else ""
    return (
        f"{hint}Choose from: {join_first(valid, 16)}."
        if valid
        else "There is nothing to choose here."
    )
