"""Tracks as an extended M3U playlist."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from mirdask.errors import UsageError
from mirdask.files.urls import is_url
from mirdask.text import printable, unstored


def playlist_lines(tracks: Iterable[tuple[str | None, str, float | None]]) -> Iterator[str]:
    """Each track is its stored path, its title and its seconds."""
    yield "#EXTM3U"
    for path, title, seconds in tracks:
        if path is None or seconds is None:
            raise UsageError(
                f"A playlist needs a path and a duration_s, which the table lacks for {title}. "
                "Use the table as it was extracted."
            )
        yield f"#EXTINF:{round(seconds)},{printable(title)}"
        # A name with a line end, or with bytes that are no text, can only be written as a URL.
        is_plain = is_url(path) or (printable(path) == path and "\\x" not in path)
        yield printable(path) if is_plain else Path(unstored(path)).as_uri()
