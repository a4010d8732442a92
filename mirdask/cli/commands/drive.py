"""mirdask drive: what the job of `mirdask submit` runs."""

from typing import Annotated

from mirdask.cli import flags
from mirdask.cli.console import Progress


def command(order: Annotated[str, flags.argument("ORDER", "As `submit` writes it.")]) -> None:
    from mirdask.api.drive import drive

    with Progress() as progress:
        drive(order, progress)
