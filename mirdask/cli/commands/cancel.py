"""`mirdask cancel`: stop a run and its batch jobs."""

from typing import Annotated

from mirdask.cli import flags
from mirdask.cli.console import print_message

EXAMPLES = """
# Stop the run that writes to the folder "out".
mirdask cancel out
"""


def command(
    out: Annotated[
        str, flags.argument("OUT", "The folder that the run writes to, as a path or a URL.")
    ],
) -> None:
    """Stop a run and all its batch jobs.

    The tracks that are finished are kept, so the command that began the run can resume it. This
    also stops a plain `mirdask extract` that uses no batch system.
    """
    from mirdask.api.cancel import cancel

    cancel(out)
    print_message(f"Nothing runs on {out} now. The command that began the run goes on from here.")
