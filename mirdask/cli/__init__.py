"""The `mirdask` command: one thin module a subcommand.

Conventions: results go to stdout, and everything else to stderr. A command imports what it needs
when it runs, so that `--help` stays quick.
"""

import gc

import typer

import mirdask
from mirdask.cli import (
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
from mirdask.cli.exits import guarded, prepare_process
from mirdask.cli.groups import with_groups

app = typer.Typer(
    help="Music collections to Parquet feature tables, and genre classifiers on them.",
    epilog="Start with `mirdask demo`, or with `mirdask run genre MUSIC out`.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
_COMMANDS = (
    scan,
    extract,
    train,
    run,
    predict,
    evaluate,
    summarize,
    query,
    similar,
    duplicates,
    plot,
    demo,
)
for module in (*_COMMANDS, submit, status, cancel, merge, drive):
    register = app.command(module.__name__.rpartition(".")[2], hidden=module is drive)
    register(guarded(with_groups(module.command)))


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"mirdask {mirdask.__version__}")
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
