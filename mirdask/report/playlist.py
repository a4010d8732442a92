"""Writing tracks as an extended M3U playlist."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from mirdask.errors import UsageError
from mirdask.files.urls import is_url
from mirdask.text import printable, unstored


class PlaylistEntry(NamedTuple):
    """One track of a playlist.

    `path` and `seconds` are the values in the table. They are None if someone blanked them.
    """

    path: str | None
    title: str
    seconds: float | None


def playlist_file(entries: Iterable[PlaylistEntry]) -> bytes:
    """Return the bytes of an M3U file in UTF-8."""
    lines = ["#EXTM3U"]
    for path, title, seconds in entries:
        if path is None or seconds is None:
            raise UsageError(
                f"A playlist needs a path and a duration_s, which the table lacks for {title}. "
                "Use the table as it was extracted."
            )
        lines.append(f"#EXTINF:{round(seconds)},{printable(title)}")
        lines.append(_location_line(path))
    return "".join(f"{line}\n" for line in lines).encode()


def _location_line(path: str) -> str:
    """Return the line by which a player finds the file of a stored path."""
    if is_url(path):
        return printable(path)
    # A name with a line end, or with bytes that are not UTF-8, can only be written as a file URL.
    if printable(path) != path or "\\x" in path:
        return Path(unstored(path)).as_uri()
    return path
