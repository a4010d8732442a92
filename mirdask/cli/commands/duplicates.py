"""`mirdask duplicates`: list the tracks that hold the same recording."""

from typing import Annotated

from mirdask.cli import flags
from mirdask.cli.console import print_message, print_result
from mirdask.messages import plural

EXAMPLES = """
# Compute the fingerprints of a collection, and list its duplicates.
mirdask extract music out --features fingerprint
mirdask duplicates out
"""


def command(
    out: flags.ExistingOut,
    as_json: Annotated[
        bool,
        flags.switch("--json", "Print each pair as a JSON object on its own line, not as a table."),
    ] = False,
) -> None:
    """List the pairs of tracks that hold the same recording.

    This finds copies in another format or at another bit rate, and excerpts that overlap. For each
    pair it names the better copy. The table must have the feature family fingerprint. No file is
    changed.
    """
    from mirdask.api.duplicates import duplicates
    from mirdask.dedup.by_fingerprint import Duplicate
    from mirdask.report.formats import aligned, json_lines

    pairs = duplicates(out)
    if not pairs:
        print_message("Found no duplicates.")
        return
    format_rows = json_lines if as_json else aligned
    print_result(format_rows(Duplicate._fields, pairs))
    tracks = {pair.a for pair in pairs} | {pair.b for pair in pairs}
    print_message(f"Found {plural(len(pairs), 'pair')} among {plural(len(tracks), 'track')}.")
