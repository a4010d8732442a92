"""mirdask plot"""

from typing import Annotated

from mirdask.cli import flags
from mirdask.cli.console import say


def command(
    track: flags.TrackFile,
    picture: Annotated[
        str, flags.argument("PICTURE", "The .png, .svg, .pdf or .jpg file to write.")
    ],
    seconds: Annotated[
        float, flags.flag("seconds", "The summaries' length. Default: 30.", "S")
    ] = 30,
) -> None:
    """Draw a track's modulation spectra and summaries."""
    from mirdask.api.plot import plot_track

    plot_track(track, picture, seconds, say)
    say(f"Wrote {picture}.")
