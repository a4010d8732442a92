"""mirdask query"""

from typing import Annotated

from mirdask.cli import flags as o
from mirdask.cli.console import show


def command(
    out: o.Out,
    sql: Annotated[str, o.argument("SQL", "DuckDB SQL over the tables features and failures.")],
    form: o.Format = o.RowFormat.table,
) -> None:
    """Run SQL on the tables."""
    from mirdask.api.query import run_query
    from mirdask.report.formats import FORMATS

    with run_query(out, sql) as (header, rows):
        if header:
            show(FORMATS[form](header, rows))
