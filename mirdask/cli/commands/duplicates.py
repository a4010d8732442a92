"""mirdask duplicates"""

from mirdask.cli import flags
from mirdask.cli.console import say, show
from mirdask.messages import plural


def command(out: flags.Out, as_json: flags.AsJson = False) -> None:
    """List the tracks that hold the same recording, and the better copy."""
    from mirdask.api.duplicates import duplicates
    from mirdask.dedup.by_fingerprint import Duplicate
    from mirdask.report.formats import aligned, json_lines

    pairs = duplicates(out)
    if not pairs:
        say("Found no duplicates.")
        return
    show((json_lines if as_json else aligned)(Duplicate._fields, pairs))
    tracks = {track for pair in pairs for track in (pair.a, pair.b)}
    say(f"Found {plural(len(pairs), 'pair')} among {plural(len(tracks), 'track')}.")
