"""`mirdask query`: run SQL on the tables of an OUT."""

from typing import Annotated

from mirdask.cli import flags
from mirdask.cli.console import print_result

EXAMPLES = """
# Count the tracks of each label.
mirdask query out "select label, count(*) from features group by label"

# Print the tracks that could not be used, as CSV.
mirdask query out "select * from failures" --format csv
"""


def command(
    out: flags.ExistingOut,
    sql: Annotated[str, flags.argument("SQL", "The query to run, in DuckDB's dialect of SQL.")],
    row_format: flags.Format = flags.RowFormat.table,
) -> None:
    """Run an SQL query on the tables, and print its rows.

    The table `features` has one row for each track and segment. The table `failures` has one row
    for each track that could not be used.
    """
    from mirdask.api.query import run_query
    from mirdask.report.formats import FORMATS

    with run_query(out, sql) as (header, rows):
        if header:
            print_result(FORMATS[row_format](header, rows))
