"""`mirdask status`: show what an OUT holds and how its run stands."""

import sys
import time
from typing import Annotated, Any

from mirdask.cli import flags
from mirdask.cli.console import print_result

EXAMPLES = """
# Show what the folder "out" holds.
mirdask status out

# Follow a run until it ends.
mirdask status out --watch
"""

# Each update may ask a batch system that other users share, so `--watch` slows down over time.
_FIRST_PAUSE_SECONDS = 2.0
_MAX_PAUSE_SECONDS = 30.0
_PAUSE_GROWTH = 1.1
_CLEAR_SCREEN = "\x1b[H\x1b[J"


def command(
    out: Annotated[
        str,
        flags.argument(
            "OUT",
            "The folder that was given to `mirdask extract` or `mirdask submit`, as a path or a "
            "URL.",
        ),
    ],
    as_json: Annotated[
        bool, flags.switch("--json", "Print the status as one JSON object instead of as text.")
    ] = False,
    watch: Annotated[
        bool, flags.switch("--watch", "Show the status again and again until the run has ended.")
    ] = False,
) -> None:
    """Show what a table holds, and how far its run has come.

    This prints the numbers of tracks, labels and failures, and the settings. During a run it also
    prints the progress, and the state of any batch jobs.
    """
    import json

    from mirdask.api.status import is_under_way, status

    pause = _FIRST_PAUSE_SECONDS
    while True:
        values = status(out)
        will_repeat = watch and is_under_way(values)
        lines = [json.dumps(values)] if as_json else _text_lines(values, brief=will_repeat)
        if watch and not as_json and sys.stdout.isatty():
            print(_CLEAR_SCREEN, end="")
        print_result(lines)
        if not will_repeat:
            return
        sys.stdout.flush()
        time.sleep(pause)
        pause = min(_PAUSE_GROWTH * pause, _MAX_PAUSE_SECONDS)


def _text_lines(values: dict[str, Any], *, brief: bool) -> list[str]:
    """Return the status as text: first the jobs and the progress, and then the table.

    A brief status leaves out the table, unless there would be nothing else to show.
    """
    from mirdask.report.queue_text import queue_lines
    from mirdask.report.status_text import status_lines

    lines = list(queue_lines(values))
    if brief and lines:
        return lines
    if "settings" in values:  # A submitted run that has not started yet has no table.
        lines += status_lines(values)
    return lines
