"""Results on stdout; messages and progress on stderr."""

import shlex
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, Self

from mirdask.messages import format_duration
from mirdask.text import printable, redact

_PLAIN_LINE_SECONDS = 5.0


def show(lines: Iterable[str]) -> None:
    for line in lines:
        print(line)


def say(message: str) -> None:
    with suppress(OSError):  # a closed terminal must not end the run
        sys.stdout.flush()
    with suppress(OSError):
        print(printable(redact(message)), file=sys.stderr, flush=True)


def suggest_command(lead: str, *words: str) -> None:
    say(f"{lead}: mirdask {shlex.join(map(redact, words))}")


class Progress:
    """A bar with rate and time left on a terminal, and plain lines elsewhere."""

    def __init__(self) -> None:
        self._bar: Any = None
        self._began = self._shown_at = 0.0
        self._shown = self._done = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar:
            self._bar.stop()

    def note(self, message: str) -> None:
        say(message)

    def progress(self, done: int, total: int) -> None:
        now = time.monotonic()
        if not self._began or done < self._done:  # a run may have two stages
            self.__exit__()
            self._began, self._shown_at, self._shown = now, now, 0
            self._bar = _start_bar(total) if sys.stderr.isatty() and total > 1 else None
        self._done = done
        text = f"{done:,}/{total:,} tracks"
        if done:
            rate = done / max(now - self._began, 1e-3)
            text += f", {rate:,.1f} a second, {format_duration((total - done) / rate)} left"
        if self._bar:
            self._bar.update(self._bar.task_ids[0], completed=done, description=text)
            return
        # The longer a run lasts the fewer lines it writes, down to one a minute.
        due = now - self._shown_at > min(60, max(_PLAIN_LINE_SECONDS, (now - self._began) / 10))
        if due or (self._shown < done == total > 1):
            say(text)
            self._shown, self._shown_at = done, now


def _start_bar(total: int) -> Any:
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
