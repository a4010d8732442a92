"""mirdask status"""

from mirdask.cli import options as o
from mirdask.cli.console import show


def command(out: o.Out, as_json: o.AsJson = False) -> None:
    """Show what an OUT holds, and whether it is complete."""
    import json

    from mirdask.report.status_text import status_lines, status_of
    from mirdask.store.reader import Tables

    status = status_of(Tables(out))
    show([json.dumps(status)] if as_json else status_lines(status))
