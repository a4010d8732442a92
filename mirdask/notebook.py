"""Showing results as tables in a notebook."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    import pandas as pd

Item = TypeVar("Item")


class Tabular:
    def records(self) -> Sequence[Mapping[str, Any]]:
        """The rows of its table."""
        raise NotImplementedError

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(list(self.records()))

    def _repr_html_(self) -> str:
        # The class keeps MathJax from reading a name's dollar signs.
        options = {
            "max_rows": 60,
            "index": False,
            "na_rep": "",
            "classes": "mathjax_ignore tex2jax_ignore",
        }
        frame: Any = self.to_frame()
        return str(frame.to_html(float_format="{:.3f}".format, **options))


class Records(list[Item], Tabular):
    """A list of named tuples."""

    def records(self) -> Sequence[Mapping[str, Any]]:
        items: list[Any] = self
        return [item.as_row() if hasattr(item, "as_row") else item._asdict() for item in items]
