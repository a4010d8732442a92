"""One listed track: a file or a container's member, or an excerpt of one."""

from typing import NamedTuple

from mirdask.files.members import shown
from mirdask.text import storable


class Track(NamedTuple):
    track_id: str
    #: What to open: an absolute path, a URL with whatever secrets it came with, or a member.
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
    #: An excerpt's seconds. Without a stop it runs to the end of the file.
    start: float | None = None
    stop: float | None = None

    @property
    def path(self) -> str:
        """The location as it is stored and shown."""
        return storable(shown(self.location))

    @property
    def split(self) -> str | None:
        return next((value for name, value in self.extras if name.lower() == "split"), None)

    @property
    def excerpt_suffix(self) -> str:
        """How an excerpt's id ends: as a media fragment, such as `#t=30,59.5`."""
        times = (f"{time:.6f}".rstrip("0").rstrip(".") for time in self[-2:] if time is not None)
        return "" if self.start is None else f"#t={','.join(times)}"
