"""mirdask demo"""

from pathlib import Path
from typing import Annotated

from mirdask.cli import flags
from mirdask.cli.commands.extract import extract_and_report
from mirdask.cli.commands.train import train_and_report
from mirdask.cli.console import say
from mirdask.errors import MirdaskError, UsageError
from mirdask.files.urls import is_url
from mirdask.messages import describe_error

_MUSIC = "synthetic-music"


def command(
    out: Annotated[
        str, flags.argument("[OUT]", "A new folder. Default: mirdask-demo.")
    ] = "mirdask-demo",
    workers: Annotated[flags.Whole, flags.flag("workers", "Default: one a core.", "N")] = None,
) -> None:
    """Synthesise a small collection, then extract and train on it."""
    from mirdask.demo.collection import write_collection

    music = Path(out).expanduser() / _MUSIC
    try:
        if is_url(out) or (not music.is_dir() and any(music.parent.glob("*"))):
            raise UsageError(
                f"The demo needs a local folder of its own, not {out}. Name a new one."
            )
        music.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise MirdaskError(
            f"Cannot create {music}: {describe_error(error)}. Name another OUT."
        ) from None
    tracks = write_collection(music)
    say(f"The {tracks} tracks in {music} are synthetic: drums, bass and chords in four styles.")
    say("The extraction and the training are real, but the score says nothing about real music.")
    say("")
    extract_and_report(str(music), out, last=False, workers=workers)
    say("")
    train_and_report(out, repeats=3)
