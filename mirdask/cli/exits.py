"""How a command ends: a plain message and an exit status, never a traceback."""

import io
import os
import signal
import sys
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec

import typer

from mirdask.cli.console import say
from mirdask.errors import MirdaskError, UsageError
from mirdask.messages import describe_error

Arguments = ParamSpec("Arguments")

FAILED, WRONG_CALL, INTERRUPTED = 1, 2, 130


def _debugging() -> bool:
    return bool(os.environ.get("MIRDASK_DEBUG"))


def prepare_process() -> None:
    import logging
    import warnings

    for number in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) == signal.SIG_DFL:  # nohup must keep its effect
            signal.signal(number, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    if not _debugging():
        logging.disable(logging.CRITICAL)
        warnings.showwarning = lambda *_, **__: None
        sys.unraisablehook = lambda _: None


def guarded(command: Callable[Arguments, None]) -> Callable[Arguments, None]:
    @wraps(command)
    def run(*arguments: Arguments.args, **options: Arguments.kwargs) -> None:
        try:
            command(*arguments, **options)
            sys.stdout.flush()
        except typer.Exit:
            raise
        except BrokenPipeError:  # the reader, such as `head`, has seen enough
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        except KeyboardInterrupt as stop:
            say(f"Interrupted. {stop}".strip())
            raise typer.Exit(INTERRUPTED) from None
        except Exception as error:
            if _debugging():
                raise
            for line in f"Error: {_explain(error)}".expandtabs(4).split("\n"):
                say(line)
            raise typer.Exit(WRONG_CALL if isinstance(error, UsageError) else FAILED) from None

    return run


def _explain(error: Exception) -> str:
    if isinstance(error, MirdaskError):
        return str(error)
    if isinstance(error, MemoryError):
        return "Out of memory. Use fewer --workers, fewer features or a larger machine."
    return (
        f"unexpected {type(error).__name__}: {describe_error(error)}. "
        "Run it again with MIRDASK_DEBUG=1 for the traceback."
    )
