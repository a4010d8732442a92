"""mirdask summarize"""

from typing import Annotated

from mirdask.cli import flags
from mirdask.cli.console import say, show

_METHODS = "lexrank (default), mmr, lsa, average_similarity, begin, middle, end, or the job's."


def command(
    track: flags.TrackFile,
    clip: Annotated[str, flags.argument("CLIP", "The .wav or .flac file to write.")],
    method: Annotated[flags.Text, flags.flag("method", _METHODS, "NAME")] = None,
    seconds: Annotated[
        flags.Number, flags.flag("seconds", "The clip's length. Default: 30.", "S")
    ] = None,
    job: flags.JobName = None,
) -> None:
    """Write a track's summary for listening, and print its spans."""
    from mirdask.api.summarize import summarize
    from mirdask.report.formats import aligned

    spans = summarize(track, method=method, seconds=seconds, clip=clip, job=job, notify=say)
    show(aligned(["start_s", "end_s"], ([f"{edge:.2f}" for edge in span] for span in spans)))
    say(f"Wrote {sum(end - start for start, end in spans):.1f} s to {clip}.")
