"""`mirdask merge`: join several tables into one."""

from typing import Annotated

import typer

from mirdask.cli import flags
from mirdask.cli.console import Progress, print_message, print_result
from mirdask.cli.exits import EXIT_FAILED
from mirdask.messages import join_first, plural

EXAMPLES = """
# Extract a collection in two shards, and join them in "out".
mirdask extract music shard-0 --shard 0/2
mirdask extract music shard-1 --shard 1/2
mirdask merge out shard-0 shard-1
"""

_MAX_LISTED_REASONS = 9


def command(
    out: Annotated[
        str,
        flags.argument(
            "OUT",
            "The folder for the joined table, as a path or a URL. It can be a new folder, or hold "
            "a table to add to.",
        ),
    ],
    inputs: Annotated[
        list[str],
        flags.argument(
            "PART",
            "The tables to join, each given as the OUT of a shard or of any other extraction. They "
            "are not changed.",
        ),
    ],
) -> None:
    """Join tables that were extracted with the same settings.

    Run the same command again to resume, or to add shards that have finished since. The exit status
    is 1 while any shard is missing or unfinished.
    """
    from mirdask.api.merge import merge

    try:
        result = merge(out, inputs, observer=Progress())
    except KeyboardInterrupt:
        raise KeyboardInterrupt("What was merged is kept. Run the same command to go on.") from None
    replaced = f", and replaced {result.replaced:,}" if result.replaced else ""
    lines = [
        f"Added {plural(result.added, 'track')}{replaced}.",
        f"The table has {plural(result.tracks, 'track')}.",
    ]
    if result.failures:
        counts = [f"{number:,} {reason}" for reason, number in result.failures.items()]
        lines.append(f"Failures: {join_first(counts, _MAX_LISTED_REASONS)}.")
    print_result(lines)
    if not result.complete:
        raise typer.Exit(EXIT_FAILED)
    if not result.tracks:
        print_message("Error: no track could be used.")
        raise typer.Exit(EXIT_FAILED)
