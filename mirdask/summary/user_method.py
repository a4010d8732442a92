"""A summariser from outside: a `Method` of a file or a package."""

from typing import Any

from mirdask.errors import CodeError, UsageError
from mirdask.features.analysis import Grid, Series
from mirdask.plugins.user_code import UserCode
from mirdask.summary.method import Method, Span
from mirdask.summary.song import Song


class UserMethod(UserCode, Method):
    def build(self, code: Any) -> tuple[Any, dict[str, Any]]:
        if isinstance(code, type) and issubclass(code, Method):
            code = code.parse(self.options, f"segments.{self.name}")
        if not isinstance(code, Method):
            raise UsageError(f"{self.code} is no summariser. Derive it from mirdask.Summary.")
        return code, {"options": code.model_dump(mode="json")}

    def needs(self, grid: Grid) -> list[Series]:
        with self.running() as method:
            return list(method.needs(grid))

    def spans(self, song: Song) -> list[Span]:
        with self.running() as method:
            spans = [(int(start), int(stop)) for start, stop in method.spans(song)]
        edges = [0, *(edge for span in spans for edge in span), song.length]
        if not spans or edges != sorted(edges) or any(start == stop for start, stop in spans):
            raise CodeError(
                f"{self.name} chose {spans[:3]}; spans are (first, past the last) samples, in "
                f"order, within the track's {song.length:,}"
            )
        return spans

    def absent(self, flag: str = "--segments") -> UsageError:
        return super().absent(flag)
