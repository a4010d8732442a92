"""One listed file."""

from typing import NamedTuple

from mirdask.text import redact, storable


class Track(NamedTuple):
    track_id: str
    #: What to open: an absolute path, or a URL with whatever secrets it came with.
    location: str
    #: Changes when the file does. None when the file was not found.
    stamp: str | None
    size: int
    label: str | None = None
    artist: str | None = None
    #: A manifest's other columns.
    extras: tuple[tuple[str, str], ...] = ()
    #: The manifest's line or row, for messages.
    line: int = 0

    @property
    def path(self) -> str:
        """The location as it is stored and shown."""
        return storable(redact(self.location))
