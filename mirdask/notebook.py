"""Showing results as tables in a notebook, and converting them to pandas."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    import pandas as pd

Item = TypeVar("Item")

_MAX_SHOWN_ROWS = 60


class Tabular:
    """A base class for results that can be shown as a table.

    A subclass must define `records`. It then has `to_frame`, and a notebook shows it as a table.
    """

    def records(self) -> Sequence[Mapping[str, Any]]:
        """Return the rows of the table, each as a mapping from column name to value."""
        raise NotImplementedError

    def to_frame(self) -> "pd.DataFrame":
        """Return the table as a pandas DataFrame."""
        import pandas as pd

        return pd.DataFrame(list(self.records()))

    def _repr_html_(self) -> str:
        """Return the table as HTML. Jupyter calls this method to display the object."""
        frame: Any = self.to_frame()
        html: str = frame.to_html(
            float_format="{:.3f}".format,
            max_rows=_MAX_SHOWN_ROWS,
            index=False,
            na_rep="",
            # These classes keep MathJax from taking the dollar signs in a name for a formula.
            classes="mathjax_ignore tex2jax_ignore",
        )
        return html


class Records(list[Item], Tabular):
    """A list of named tuples that is shown as a table, with one row for each item."""

    def records(self) -> Sequence[Mapping[str, Any]]:
        """Return each item's `as_row()` if it has that method, and otherwise its fields."""
        items: list[Any] = self
        return [item.as_row() if hasattr(item, "as_row") else item._asdict() for item in items]
