"""`mirdask plot`: draw what the features and the summarisers see in one track."""

from typing import Annotated

from mirdask.cli import flags
from mirdask.cli.console import print_message

EXAMPLES = """
# Draw a song, with summaries of 20 seconds.
mirdask plot song.mp3 song.png --seconds 20
"""


def command(
    track: flags.TrackFile,
    picture: Annotated[
        str,
        flags.argument(
            "PICTURE", "The image file to write. Its name must end in .png, .svg, .pdf or .jpg."
        ),
    ],
    seconds: Annotated[
        float,
        flags.option(
            "--seconds", "SECONDS", "The length of each summary that is drawn. The default is 30."
        ),
    ] = 30,
) -> None:
    """Draw one track's modulation spectra and summaries.

    The modulation spectra show how quickly the sound changes. The picture also shows which moments
    of the track sound alike, and which stretches each summariser would choose.
    """
    from mirdask.api.plot import plot_track

    plot_track(track, picture, seconds, print_message)
    print_message(f"Wrote {picture}.")
