"""The `mirdask` command: one thin module a subcommand.

Conventions: results go to stdout, and everything else to stderr. A command imports what it needs
when it runs, so that `--help` stays quick.
"""

import gc
from importlib import import_module
from itertools import chain

import typer

from mirdask.cli.exits import guarded, prepare_process
from mirdask.cli.flag_groups import with_groups
from mirdask.cli.help import COMMANDS, Command, Commands
from mirdask.version import VERSION

app = typer.Typer(
    cls=Commands,
    help="Music collections to Parquet feature tables, and genre classifiers on them.",
    epilog="Start with `mirdask demo`, or with `mirdask run genre MUSIC out`.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for name in (*chain(*COMMANDS.values()), "drive"):
    register = app.command(name, cls=Command, hidden=name == "drive")
    register(guarded(with_groups(import_module(f"mirdask.cli.commands.{name}").command)))


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"mirdask {VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(
        False, "--version", callback=_show_version, is_eager=True, help="Show the version."
    ),
) -> None:
    prepare_process()


def main() -> None:
    try:
        app(prog_name="mirdask")
    finally:
        gc.freeze()  # a last collection of every imported object would take a tenth of a second
