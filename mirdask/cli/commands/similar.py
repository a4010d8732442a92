"""`mirdask similar`: list the tracks that are nearest to a given track."""

from typing import Annotated

import typer

from mirdask.cli import flags
from mirdask.cli.console import print_message, print_result

EXAMPLES = """
# List the five tracks that sound most like a song.
mirdask similar out song.mp3 --count 5

# Make a playlist of the nearest jazz tracks.
mirdask similar out song.mp3 --where "label = 'jazz'" --playlist jazz.m3u
"""


def command(
    out: flags.ExistingOut,
    track: Annotated[
        str,
        flags.argument(
            "TRACK",
            "The track to compare with. Give a track_id from the table, or any audio file.",
        ),
    ],
    count: Annotated[
        int,
        typer.Option(
            "--count",
            metavar="N",
            min=1,
            show_default=False,
            help="The number of tracks to list. The default is 10.",
        ),
    ] = 10,
    features: Annotated[
        list[str] | None,
        flags.option(
            "--features",
            "A,B",
            "The feature families to compare the tracks by. The default is all families in the "
            "table that describe the sound.",
        ),
    ] = None,
    segment: Annotated[
        str | None,
        flags.option(
            "--segment",
            "NAME",
            "The segment whose rows are compared. The default is full (the whole track) if the "
            "table has it, and otherwise the table's first segment.",
        ),
    ] = None,
    where: Annotated[
        str | None,
        flags.option(
            "--where", "SQL", "List only the tracks whose columns meet this SQL condition."
        ),
    ] = None,
    playlist: Annotated[
        str | None,
        flags.option(
            "--playlist", "FILE", "Also write the listed tracks to this .m3u or .m3u8 playlist."
        ),
    ] = None,
    row_format: flags.Format = flags.RowFormat.table,
) -> None:
    """List the tracks that sound most like a given track.

    The nearest track comes first. The distance is measured between the tracks' features, in
    standard deviations.
    """
    from mirdask.api.similar import Neighbour, similar
    from mirdask.report.formats import FORMATS

    neighbours = similar(
        out,
        track,
        count=count,
        where=where,
        playlist=playlist,
        features=flags.comma_joined(features),
        segment=segment,
        notify=print_message,
    )
    print_result(FORMATS[row_format](Neighbour._fields, neighbours))
