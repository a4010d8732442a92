"""mirdask scan"""

from typing import Annotated

from mirdask.cli import flag_groups, flags
from mirdask.cli.console import say, show

_OUTPUT = "Write the listing as a .csv, .jsonl or .parquet manifest."


def command(
    source: flags.Source,
    output: Annotated[flags.Text, flags.flag("output", _OUTPUT, "MANIFEST")] = None,
    as_json: flags.AsJson = False,
    *,
    finding: flag_groups.SourceFlags,
    describing: flag_groups.LabelFlags,
) -> None:
    """Show what extract would make of a source, without decoding."""
    import json

    from mirdask.api.scan import scan
    from mirdask.report.scan_text import scan_lines

    found = scan(source, output=output, notify=say, **finding.keywords(), **describing.keywords())
    show([json.dumps(found.as_dict())] if as_json else scan_lines(found.as_dict()))
    if output:
        say(f"Wrote the listing to {output}.")
