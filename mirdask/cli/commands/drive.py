"""`mirdask drive`: the hidden command that the batch job of `mirdask submit` runs.

Jobs that are waiting in a queue have this command in their scripts, so its name and its argument
must stay as they are.
"""

from typing import Annotated

from mirdask.cli import flags
from mirdask.cli.console import Progress

EXAMPLES = """
# Show the script in which `mirdask submit` calls this command.
mirdask submit job.toml music out --dry-run
"""


def command(
    request: Annotated[
        str,
        flags.argument(
            "REQUEST", "The job, SOURCE, OUT and the flags, as the JSON that `submit` writes."
        ),
    ],
) -> None:
    """Run the driver of a submitted run.

    The batch job that `mirdask submit` queues calls this command. Do not call it yourself.
    """
    from mirdask.api.drive import drive

    with Progress() as progress:
        drive(request, progress)
