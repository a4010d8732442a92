"""`mirdask scan`: show how a source would be read."""

from typing import Annotated

from mirdask.cli import flag_groups, flags
from mirdask.cli.console import print_message, print_result

EXAMPLES = """
# See which tracks and labels a folder has.
mirdask scan music

# Check that a manifest's files are found, with the labels from "style".
mirdask scan tracks.csv --root music --label-column style
"""


def command(
    source: flags.Source,
    output: Annotated[
        str | None,
        flags.option(
            "--output",
            "MANIFEST",
            "Also write the list of tracks to this .csv, .jsonl or .parquet file, which can then "
            "serve as a SOURCE.",
        ),
    ] = None,
    as_json: Annotated[
        bool, flags.switch("--json", "Print the result as one JSON object instead of as text.")
    ] = False,
    *,
    source_flags: flag_groups.SourceFlags,
    label_flags: flag_groups.LabelFlags,
) -> None:
    """Show the tracks and labels that extract would find.

    This prints what mirdask infers about SOURCE, the number of tracks for each label and split, and
    the files that it cannot find. No audio is decoded, so it is a quick check before a long run.
    """
    import json

    from mirdask.api.scan import scan
    from mirdask.report.scan_text import scan_lines

    result = scan(
        source,
        output=output,
        notify=print_message,
        **source_flags.keywords(),
        **label_flags.keywords(),
    )
    values = result.as_dict()
    print_result([json.dumps(values)] if as_json else scan_lines(values))
    if output:
        print_message(f"Wrote the listing to {output}.")
