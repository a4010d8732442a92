"""The `mirdask` command line, built with Typer.

Each command is a thin module in `commands`. It reads the flags, calls the Python interface in
`mirdask.api`, and prints the result. The other modules are shared by all commands.

- `flags` declares the single arguments and flags that several commands take.
- `flag_groups` declares whole groups of flags, such as the flags that choose the workers.
- `console` prints results, messages and progress.
- `exits` turns an exception into a message and an exit status.
- `help` lays out `--help`.

Results go to standard output and everything else goes to standard error, so that a result can be
piped to another program. A command imports the Python interface inside its function. That keeps
`mirdask --help` quick, since it then loads neither NumPy nor Dask.

To add a command, write its module, register it below, and list it in `help.COMMAND_SECTIONS`.
"""

import gc
from collections.abc import Callable
from typing import Annotated

import typer

from mirdask.cli.commands import (
    cancel,
    demo,
    drive,
    duplicates,
    evaluate,
    extract,
    merge,
    plot,
    predict,
    query,
    run,
    scan,
    similar,
    status,
    submit,
    summarize,
    train,
)
from mirdask.cli.exits import prepare_process, with_exit_status
from mirdask.cli.flag_groups import with_groups
from mirdask.cli.help import MainCommand, Subcommand
from mirdask.version import VERSION

_DESCRIPTION = """
Turn a music collection into Parquet tables of audio features, and train models on those tables.

SOURCE is a collection: a folder of audio, an archive, or a manifest, which is a file that lists
tracks. OUT is the folder in which mirdask keeps the tables and the model.

To see the flags of a command, run `mirdask COMMAND --help`.
"""
_EXAMPLES = """
# Try mirdask on a small synthetic collection.
mirdask demo

# Train a genre classifier on a folder with one subfolder for each genre.
mirdask run genre music out
"""

app = typer.Typer(
    cls=MainCommand,
    help=_DESCRIPTION,
    epilog=_EXAMPLES,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _register(
    name: str, command: Callable[..., None], examples: str, *, hidden: bool = False
) -> None:
    """Add a command to the application.

    Typer makes a flag of each parameter in a function's signature. So it is not given `command`
    itself, but the wrapper from `with_groups`, whose signature lists the flags of each group in
    place of the group. `with_exit_status` then adds the handling of errors.
    """
    add_command = app.command(name, cls=Subcommand, epilog=examples, hidden=hidden)
    add_command(with_exit_status(with_groups(command)))


_register("scan", scan.command, scan.EXAMPLES)
_register("extract", extract.command, extract.EXAMPLES)
_register("merge", merge.command, merge.EXAMPLES)
_register("status", status.command, status.EXAMPLES)
_register("query", query.command, query.EXAMPLES)
_register("similar", similar.command, similar.EXAMPLES)
_register("duplicates", duplicates.command, duplicates.EXAMPLES)
_register("run", run.command, run.EXAMPLES)
_register("train", train.command, train.EXAMPLES)
_register("evaluate", evaluate.command, evaluate.EXAMPLES)
_register("predict", predict.command, predict.EXAMPLES)
_register("submit", submit.command, submit.EXAMPLES)
_register("cancel", cancel.command, cancel.EXAMPLES)
_register("demo", demo.command, demo.EXAMPLES)
_register("summarize", summarize.command, summarize.EXAMPLES)
_register("plot", plot.command, plot.EXAMPLES)
_register("drive", drive.command, drive.EXAMPLES, hidden=True)


def _show_version(is_requested: bool) -> None:
    if is_requested:
        print(f"mirdask {VERSION}")
        raise typer.Exit


@app.callback()
def _before_every_command(
    version: Annotated[
        bool,
        typer.Option(
            "--version",
            callback=_show_version,
            is_eager=True,
            help="Show the version of mirdask and exit.",
        ),
    ] = False,
) -> None:
    """Prepare the process. The parameter only declares `--version`, which its callback handles."""
    prepare_process()


def main() -> None:
    """Run the command that `sys.argv` names, and exit with its status."""
    try:
        app(prog_name="mirdask")
    finally:
        # At exit Python would search every imported object for garbage, which takes 0.1 seconds.
        gc.freeze()
