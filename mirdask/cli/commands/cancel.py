"""mirdask cancel"""

from mirdask.cli import flags
from mirdask.cli.console import say


def command(out: flags.Out) -> None:
    """Stop the run on an OUT, with all its jobs. What is finished is kept."""
    from mirdask.api.cancel import cancel

    cancel(out)
    say(f"Nothing runs on {out} now. The command that began the run goes on from here.")
