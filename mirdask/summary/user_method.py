"""Running a summariser from user code: a `Method` that a file, a package or the caller defines."""

from typing import Any

from mirdask.errors import CodeError, UsageError
from mirdask.features.analysis import Grid, Series
from mirdask.plugins.user_code import UserCode
from mirdask.summary.method import Method, Span
from mirdask.summary.song import Song


class UserMethod(UserCode, Method):
    """Stands for a user's summariser in a job's settings.

    `UserCode` loads the code and records its digest. This class passes `needs` and `spans` on to
    the code, and checks the spans. It does not pass on `row_a_span` or `seconds_read`, so a user's
    summariser always gives one row and reads the whole track.
    """

    def build(self, code: Any) -> tuple[Any, dict[str, Any]]:
        """Return an instance of the user's summariser, and its options for the stored settings.

        `code` is an instance already, or a class that is instantiated with `options`.
        """
        method = code
        if isinstance(code, type) and issubclass(code, Method):
            method = code.parse(self.options, f"segments.{self.name}")
        if not isinstance(method, Method):
            raise UsageError(f"{self.code} is no summariser. Derive it from mirdask.Summary.")
        return method, {"options": method.model_dump(mode="json")}

    def needs(self, grid: Grid) -> list[Series]:
        with self.running() as method:
            return list(method.needs(grid))

    def spans(self, song: Song) -> list[Span]:
        """Return the spans of the user's summariser. Raises `CodeError` if they are not valid."""
        with self.running() as method:
            spans = [(int(start), int(stop)) for start, stop in method.spans(song)]
        if not _are_valid(spans, song.length):
            raise CodeError(
                f"{self.name} chose {spans[:3]}; spans are (first, past the last) samples, in "
                f"order, within the track's {song.length:,}"
            )
        return spans

    def missing_code_error(self, flag: str = "--segments") -> UsageError:
        """Return the error for code that is not available, with the flag for summarisers."""
        return super().missing_code_error(flag)


def _are_valid(spans: list[Span], song_length: int) -> bool:
    """Tell whether there are spans, and all are in the song, in order, disjoint and not empty."""
    previous_stop = 0
    for start, stop in spans:
        if not previous_stop <= start < stop <= song_length:
            return False
        previous_stop = stop
    return bool(spans)
