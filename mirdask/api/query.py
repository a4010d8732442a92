"""`mirdask.query`: run SQL on the stored tables."""

from typing import TYPE_CHECKING

from mirdask.files.urls import Location
from mirdask.store.sql import run_query

if TYPE_CHECKING:
    import pandas as pd

# The command uses `run_query` itself, so that it can print rows as they arrive.
__all__ = ["query", "run_query"]


def query(out: Location, sql: str) -> "pd.DataFrame":
    """Run an SQL query on the tables of an OUT, and return its result.

    Parameters
    ----------
    out : path or URL
        A folder that `extract` wrote.
    sql : str
        A query in DuckDB's dialect. It can read the tables `features` and `failures`, and after
        `train` also `predictions`.

    Returns
    -------
    DataFrame
        The rows of the result.

    Raises
    ------
    UsageError
        The query is wrong, or `out` holds no table.

    Examples
    --------
    >>> mirdask.query("out", "select count(*) as n from features").n.tolist()
    [24]
    """
    import pandas as pd

    with run_query(out, sql) as (names, rows):
        return pd.DataFrame(list(rows), columns=names)
