"""Printing: results go to standard output, and messages and progress go to standard error."""

import shlex
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, Self

from mirdask.messages import format_duration
from mirdask.text import printable, redact

# Without a terminal, the time between two lines of progress is a tenth of the time that the stage
# has taken so far, within these limits. So a long run does not flood its log.
_MIN_LINE_INTERVAL_SECONDS = 5
_MAX_LINE_INTERVAL_SECONDS = 60


def print_result(lines: Iterable[str]) -> None:
    """Print lines to standard output as they are."""
    for line in lines:
        print(line)


def print_message(message: str) -> None:
    """Print one line to standard error, with control characters escaped and passwords hidden.

    Errors are ignored, because a terminal that has been closed must not end the run.
    """
    with suppress(OSError):
        sys.stdout.flush()  # This keeps the two streams in order when they go to the same place.
    with suppress(OSError):
        print(printable(redact(message)), file=sys.stderr, flush=True)


def suggest_command(purpose: str, *arguments: str) -> None:
    """Print a mirdask command that the user may want to run next, quoted for a shell."""
    print_message(f"{purpose}: mirdask {shlex.join(map(redact, arguments))}")


class Progress:
    """The command line's `Observer`, which shows the progress of a run with its rate and time left.

    On a terminal it draws a bar. Elsewhere, as in a log file, it prints a line now and then. Use it
    as a context manager, so that the bar is removed at the end.

    A run may have several stages, each of which counts its tracks from zero.
    """

    def __init__(self) -> None:
        self._bar: Any = None
        self._stage_started_at: float | None = None
        self._done = 0
        self._last_line_at = 0.0
        self._done_at_last_line = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stop_bar()

    def note(self, message: str) -> None:
        print_message(message)

    def progress(self, done: int, total: int) -> None:
        """Show that `done` of `total` tracks are finished."""
        now = time.monotonic()
        if self._stage_started_at is None or done < self._done:
            self._stage_started_at = now
            self._start_stage(total, now)
        self._done = done
        elapsed = now - self._stage_started_at
        text = _describe_progress(done, total, elapsed)
        if self._bar:
            self._bar.update(self._bar.task_ids[0], completed=done, description=text)
            return
        interval = min(_MAX_LINE_INTERVAL_SECONDS, max(_MIN_LINE_INTERVAL_SECONDS, elapsed / 10))
        has_just_finished = total > 1 and done == total and self._done_at_last_line < done
        if now - self._last_line_at > interval or has_just_finished:
            print_message(text)
            self._last_line_at = now
            self._done_at_last_line = done

    def _start_stage(self, total: int, now: float) -> None:
        """Start counting from zero, with a new bar if standard error is a terminal."""
        self._stop_bar()
        self._last_line_at = now
        self._done_at_last_line = 0
        self._bar = _start_bar(total) if sys.stderr.isatty() and total > 1 else None

    def _stop_bar(self) -> None:
        if self._bar:
            self._bar.stop()


def _describe_progress(done: int, total: int, elapsed_seconds: float) -> str:
    """Return a text such as "50/200 tracks, 2.5 a second, 0:01:00 left"."""
    text = f"{done:,}/{total:,} tracks"
    if done:
        rate = done / max(elapsed_seconds, 1e-3)
        text += f", {rate:,.1f} a second, {format_duration((total - done) / rate)} left"
    return text


def _start_bar(total: int) -> Any:
    """Start a Rich progress bar on standard error. It disappears when it is stopped."""
    from rich import progress
    from rich.console import Console

    bar = progress.Progress(
        progress.BarColumn(30),
        progress.TaskProgressColumn(),
        progress.TextColumn("{task.description}"),
        console=Console(stderr=True, markup=False, emoji=False, highlight=False, soft_wrap=True),
        transient=True,
        redirect_stdout=False,
        refresh_per_second=4,
    )
    bar.add_task("", total=total)
    bar.start()
    return bar
