"""`mirdask summarize`: write a short audio summary of one track."""

from typing import Annotated

from mirdask.cli import flags
from mirdask.cli.console import print_message, print_result

EXAMPLES = """
# Write a summary of 20 seconds.
mirdask summarize song.mp3 clip.flac --seconds 20
"""


def command(
    track: flags.TrackFile,
    clip: Annotated[
        str, flags.argument("CLIP", "The audio file to write. Its name must end in .wav or .flac.")
    ],
    method: Annotated[
        str | None,
        flags.option(
            "--method",
            "NAME",
            "How to choose the stretches. Give a summariser (lexrank, mmr, lsa or "
            "average_similarity), a fixed place (begin, middle or end), or a segment that the job "
            "defines. The default is lexrank, unless the job defines exactly one segment.",
        ),
    ] = None,
    seconds: Annotated[
        float | None,
        flags.option("--seconds", "SECONDS", "The length of the summary. The default is 30."),
    ] = None,
    job: Annotated[
        str | None,
        flags.option(
            "--job",
            "JOB",
            "Read the summariser's settings from this TOML file, or from a job that comes with "
            "mirdask, such as raposo2015. Other flags override the job.",
        ),
    ] = None,
) -> None:
    """Write a short audio summary of one track.

    A summary is made of the stretches that represent the track best. This joins them into a clip
    for listening, and prints the start and the end of each stretch in seconds.
    """
    from mirdask.api.summarize import summarize
    from mirdask.report.formats import aligned

    spans = summarize(
        track, method=method, seconds=seconds, clip=clip, job=job, notify=print_message
    )
    rows = [[f"{start:.2f}", f"{end:.2f}"] for start, end in spans]
    print_result(aligned(["start_s", "end_s"], rows))
    total_seconds = sum(end - start for start, end in spans)
    print_message(f"Wrote {total_seconds:.1f} s to {clip}.")
