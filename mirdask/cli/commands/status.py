"""mirdask status"""

from typing import Annotated

from mirdask.cli import flags
from mirdask.cli.console import show

_FIRST_PAUSE, _LONGEST_PAUSE = 2.0, 30.0


def command(
    out: flags.Out,
    as_json: flags.AsJson = False,
    watch: Annotated[bool, flags.flag("watch", "Show it again until the run has ended.")] = False,
) -> None:
    """Show what an OUT holds, and how its run and its jobs stand."""
    import json
    import sys
    import time

    from mirdask.api.status import is_under_way, status
    from mirdask.report.queue_text import queue_lines
    from mirdask.report.status_text import status_lines

    pause = _FIRST_PAUSE
    while True:
        found = status(out)
        goes_on = watch and is_under_way(found)
        lines = list(queue_lines(found))
        if "settings" in found and not (goes_on and lines):
            lines += status_lines(found)
        if watch and not as_json and sys.stdout.isatty():
            print("\x1b[H\x1b[J", end="")
        show([json.dumps(found)] if as_json else lines)
        if not goes_on:
            return
        sys.stdout.flush()
        time.sleep(pause)
        pause = min(1.1 * pause, _LONGEST_PAUSE)  # each look asks a batch system that others share
