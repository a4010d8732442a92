"""How a command ends: with a plain message and an exit status, and never with a traceback.

Setting the environment variable MIRDASK_DEBUG lets tracebacks and the libraries' messages through.
"""

import io
import os
import signal
import sys
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec

import typer

from mirdask.cli.console import print_message
from mirdask.errors import MirdaskError, UsageError
from mirdask.messages import describe_error

Parameters = ParamSpec("Parameters")

EXIT_FAILED = 1
#: A flag, a job file, a manifest or a query is wrong.
EXIT_USAGE = 2
#: The status that shells use for Ctrl-C.
EXIT_INTERRUPTED = 130


def prepare_process() -> None:
    """Set up signals, output and logging for a process that runs one command.

    The Python interface does none of this, because there the process belongs to the user.
    """
    import logging
    import warnings

    # These signals raise KeyboardInterrupt as Ctrl-C does, so that a run commits what it has.
    for number in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) == signal.SIG_DFL:  # A signal that nohup ignores stays ignored.
            signal.signal(number, signal.default_int_handler)
    # A name that the terminal's encoding cannot hold is escaped, and raises no error.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    if not _is_debugging():
        logging.disable(logging.CRITICAL)
        warnings.showwarning = lambda *_, **__: None
        sys.unraisablehook = lambda _: None


def with_exit_status(command: Callable[Parameters, None]) -> Callable[Parameters, None]:
    """Wrap a command so that each exception becomes a message and an exit status."""

    @wraps(command)
    def run(*arguments: Parameters.args, **options: Parameters.kwargs) -> None:
        try:
            command(*arguments, **options)
            sys.stdout.flush()
        except typer.Exit:
            raise
        except BrokenPipeError:
            # The reader, such as `head`, has seen enough. That is no error. The rest of the output
            # is discarded, so that Python's own flush at exit does not fail too.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        except KeyboardInterrupt as interruption:
            print_message(f"Interrupted. {interruption}".strip())
            raise typer.Exit(EXIT_INTERRUPTED) from None
        except Exception as error:
            if _is_debugging():
                raise
            for line in f"Error: {_explain(error)}".expandtabs(4).split("\n"):
                print_message(line)
            raise typer.Exit(EXIT_USAGE if isinstance(error, UsageError) else EXIT_FAILED) from None

    return run


def _is_debugging() -> bool:
    return bool(os.environ.get("MIRDASK_DEBUG"))


def _explain(error: Exception) -> str:
    """Return the text that tells the user what went wrong and what to do about it."""
    if isinstance(error, MirdaskError):
        return str(error)
    if isinstance(error, MemoryError):
        return "Out of memory. Use fewer --workers, fewer features or a larger machine."
    return (
        f"unexpected {type(error).__name__}: {describe_error(error)}. "
        "Run it again with MIRDASK_DEBUG=1 for the traceback."
    )
