"""The record of one track that a source lists, and the form of an excerpt's track id."""

import re
from typing import NamedTuple

from mirdask.files.members import shown
from mirdask.text import storable

_EXCERPT_SUFFIX = re.compile(r"#t=[\d.,]+\Z")


class Track(NamedTuple):
    """One piece of audio that a source lists: a file, a member of a container, or an excerpt.

    A track says where its audio is and what the source knows about it. It holds no audio, so it
    is cheap to send to a worker. The fields are also the columns of the SQL table of a
    `TrackTable`, in this order.
    """

    #: The key of the track's rows in a table. It is usually the path below the source's root,
    #: such as `rock/1.mp3`. The id of an excerpt ends with `excerpt_suffix`.
    track_id: str
    #: What to open: an absolute path, a URL with any credentials that it came with, or a
    #: `Member.location`. Use `path` for anything that is stored or shown.
    location: str
    #: The file version: a text that changes when the file changes. It is made of the size and the
    #: modification time, ETag or CRC. It is None if the file was not found.
    stamp: str | None
    #: The size of the file in bytes, or 0 if it is unknown.
    size: int
    label: str | None = None
    artist: str | None = None
    #: The manifest columns: the (name, value) pairs of the columns that are copied from the
    #: manifest into the table. Empty cells are left out.
    extras: tuple[tuple[str, str], ...] = ()
    #: The number of the manifest's line or row, for messages. It is 0 without a manifest.
    line: int = 0
    #: Where an excerpt starts, in seconds. It is None for a whole file.
    start: float | None = None
    #: Where an excerpt stops, in seconds. None means the end of the file.
    stop: float | None = None

    @property
    def path(self) -> str:
        """Return the location as it is stored and shown: readable, and without credentials."""
        return storable(shown(self.location))

    @property
    def split(self) -> str | None:
        """Return the value of the manifest column `split`, such as `train`, if there is one."""
        return next((value for name, value in self.extras if name.lower() == "split"), None)

    @property
    def excerpt_suffix(self) -> str:
        """Return the end of an excerpt's id, such as `#t=30,59.5`, or "" for a whole file.

        The form is that of a W3C media fragment.
        """
        if self.start is None:
            return ""
        times = [self.start] if self.stop is None else [self.start, self.stop]
        return "#t=" + ",".join(f"{time:.6f}".rstrip("0").rstrip(".") for time in times)


def split_excerpt(track_id: str) -> tuple[str, str]:
    """Split a track id into the id of its file and its excerpt suffix.

    `mix.wav#t=30,59.5` gives `("mix.wav", "#t=30,59.5")`, and `mix.wav` gives `("mix.wav", "")`.
    """
    match = _EXCERPT_SUFFIX.search(track_id)
    if match is None:
        return track_id, ""
    return track_id[: match.start()], match[0]
