"""mirdask query"""

from typing import Annotated

from mirdask.cli import flags
from mirdask.cli.console import show


def command(
    out: flags.Out,
    sql: Annotated[str, flags.argument("SQL", "DuckDB SQL over the tables features and failures.")],
    form: flags.Format = flags.RowFormat.table,
) -> None:
    """Run SQL on the tables."""
    from mirdask.api.query import run_query
    from mirdask.report.formats import FORMATS

    with run_query(out, sql) as (header, rows):
        if header:
            show(FORMATS[form](header, rows))
