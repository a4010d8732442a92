"""mirdask merge"""

from typing import Annotated

import typer

from mirdask.cli import flags
from mirdask.cli.console import Progress, say, show
from mirdask.cli.exits import FAILED
from mirdask.messages import join_first, plural


def command(
    out: flags.Out,
    parts: Annotated[
        list[str], flags.argument("PART...", "The OUTs of shards, or any other tables.")
    ],
) -> None:
    """Join tables of equal settings. Exits with 1 while shards are missing."""
    from mirdask.api.merge import merge

    try:
        summary = merge(out, parts, observer=Progress())
    except KeyboardInterrupt:
        raise KeyboardInterrupt("What was merged is kept. Run the same command to go on.") from None
    replaced = f", and replaced {summary.replaced:,}" if summary.replaced else ""
    lines = [f"Added {plural(summary.added, 'track')}{replaced}."]
    lines.append(f"The table has {plural(summary.tracks, 'track')}.")
    if summary.failures:
        lines.append(
            f"Failures: {join_first((f'{n:,} {k}' for k, n in summary.failures.items()), 9)}."
        )
    show(lines)
    if summary.complete and not summary.tracks:
        say("Error: no track could be used.")
    if not (summary.complete and summary.tracks):
        raise typer.Exit(FAILED)
