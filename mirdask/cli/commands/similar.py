"""mirdask similar"""

from typing import Annotated

import typer

from mirdask.cli import flags
from mirdask.cli.console import say, show


def command(
    out: flags.Out,
    track: Annotated[str, flags.argument("TRACK", "A track_id of the table, or any audio file.")],
    count: Annotated[int, typer.Option(min=1, metavar="N", help="How many to list.")] = 10,
    features: Annotated[
        flags.Names, flags.flag("features", "Families. Default: all.", "A,B")
    ] = None,
    segment: Annotated[
        flags.Text, flags.flag("segment", "Default: full, or the first.", "NAME")
    ] = None,
    where: Annotated[
        flags.Text, flags.flag("where", "Only tracks that meet this condition.", "SQL")
    ] = None,
    playlist: Annotated[
        flags.Text, flags.flag("playlist", "Also write them as M3U.", "FILE")
    ] = None,
    form: flags.Format = flags.RowFormat.table,
) -> None:
    """List the tracks that are nearest to one."""
    from mirdask.api.similar import Neighbour, similar
    from mirdask.report.formats import FORMATS

    found = similar(
        out,
        track,
        count=count,
        where=where,
        playlist=playlist,
        features=flags.joined(features),
        segment=segment,
        notify=say,
    )
    show(FORMATS[form](Neighbour._fields, found))
