"""Tracks as an extended M3U playlist."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from mirdask.text import printable, unstored
from mirdask.urls import is_url


def playlist_lines(tracks: Iterable[tuple[str, str, float]]) -> Iterator[str]:
    """Each track is its stored path, its title and its seconds."""
    yield "#EXTM3U"
    for path, title, seconds in tracks:
        yield f"#EXTINF:{round(seconds)},{printable(title)}"
        # A name with a line end, or with bytes that are no text, can only be written as a URL.
        is_plain = is_url(path) or (printable(path) == path and "\\x" not in path)
        yield printable(path) if is_plain else Path(unstored(path)).as_uri()
