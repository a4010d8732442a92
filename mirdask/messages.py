"""How messages reach the user, and helpers that word them in the same way everywhere."""

import difflib
import logging
from collections.abc import Callable, Iterable
from typing import Protocol

from mirdask.text import redact, storable

#: A function that receives one message for the user.
Notify = Callable[[str], None]

_MAX_ERROR_CHARACTERS = 400
_MAX_LISTED_CHOICES = 16
#: How alike a wrong word and a valid choice must be for a suggestion, on a scale from 0 to 1.
_MIN_SUGGESTION_SIMILARITY = 0.4


class Observer(Protocol):
    """Receives the messages and the progress of a run while it goes on."""

    def note(self, message: str) -> None:
        """Pass on something that the user should know, but that does not stop the run."""

    def progress(self, done: int, total: int) -> None:
        """Report that `done` of `total` items, usually tracks, are finished."""


class LogObserver:
    """The observer of a run whose caller gave none. It logs to the logger `mirdask`."""

    def note(self, message: str) -> None:
        logging.getLogger("mirdask").warning("%s", message)

    def progress(self, done: int, total: int) -> None:
        """Do nothing, because a library should not draw progress bars unless it is asked to."""


def describe_error(error: BaseException) -> str:
    """Describe an exception in one short line of valid Unicode, without the secrets of any URL."""
    # `strerror` is an OSError's message without its number and its path.
    message = getattr(error, "strerror", None) or str(error) or type(error).__name__
    one_line = " ".join(str(message).split())
    return storable(redact(one_line))[:_MAX_ERROR_CHARACTERS]


def plural(number: int, noun: str, irregular: str | None = None) -> str:
    """Return a count with its noun, such as "1 track" or "1,200 tracks".

    `irregular` is the plural of a noun that does not simply add an s.
    """
    if number != 1:
        noun = irregular or f"{noun}s"
    return f"{number:,} {noun}"


def format_duration(seconds: float) -> str:
    """Return a duration as hours, minutes and seconds, such as "1:02:03"."""
    total_minutes, whole_seconds = divmod(round(seconds), 60)
    hours, minutes = divmod(total_minutes, 60)
    return f"{hours}:{minutes:02}:{whole_seconds:02}"


def join_first(names: Iterable[str], most: int = 5) -> str:
    """Join the first `most` names with commas and count the rest, as in "a, b and 3 more"."""
    all_names = list(names)
    text = ", ".join(all_names[:most])
    if len(all_names) > most:
        text += f" and {len(all_names) - most:,} more"
    return text


def suggest(wrong: object, choices: Iterable[str]) -> str:
    """Return sentences that suggest the choice nearest to a wrong value, and list the choices."""
    valid = list(choices)
    if not valid:
        return "There is nothing to choose here."
    listing = f"Choose from: {join_first(valid, _MAX_LISTED_CHOICES)}."
    nearest = difflib.get_close_matches(
        str(wrong).lower(), valid, n=1, cutoff=_MIN_SUGGESTION_SIMILARITY
    )
    return f"Did you mean {nearest[0]!r}? {listing}" if nearest else listing
