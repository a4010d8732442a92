"""`mirdask demo`: extract and train on a synthetic collection."""

from pathlib import Path
from typing import Annotated

from mirdask.cli import flags
from mirdask.cli.commands.extract import extract_and_report
from mirdask.cli.commands.train import train_and_report
from mirdask.cli.console import print_message
from mirdask.errors import MirdaskError, UsageError
from mirdask.files.urls import is_url
from mirdask.messages import describe_error

EXAMPLES = """
# Write the music, the tables, the model and the report to "my-demo".
mirdask demo my-demo
"""

_MUSIC_FOLDER = "synthetic-music"


def command(
    out: Annotated[
        str,
        flags.argument(
            "OUT",
            "A new or empty local folder for the music and the results. The default is "
            "mirdask-demo.",
        ),
    ] = "mirdask-demo",
    workers: Annotated[
        int | None,
        flags.option(
            "--workers",
            "N",
            "The number of workers that extract the features. The default is one for each core.",
        ),
    ] = None,
) -> None:
    """Try mirdask on a small synthetic collection.

    This synthesises tracks in four styles, extracts their features, and trains a classifier. It
    needs no music of your own and downloads nothing.
    """
    from mirdask.demo.collection import write_collection

    music = _create_music_folder(out)
    tracks = write_collection(music)
    print_message(
        f"The {tracks} tracks in {music} are synthetic: drums, bass and chords in four styles."
    )
    print_message(
        "The extraction and the training are real, but the score says nothing about real music."
    )
    print_message("")
    extract_and_report(str(music), out, is_last_step=False, workers=workers)
    print_message("")
    train_and_report(out, repeats=3)


def _create_music_folder(out: str) -> Path:
    """Create the folder for the tracks in OUT, which must be new, empty or an earlier demo's."""
    music = Path(out).expanduser() / _MUSIC_FOLDER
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
    return music
