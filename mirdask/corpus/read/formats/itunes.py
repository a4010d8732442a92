"""Reading the XML library and the XML playlists of iTunes and Apple Music."""

import plistlib
from collections.abc import Iterator
from typing import Any

from mirdask.corpus.read.formats.cells import Row, rows_of_records
from mirdask.errors import UsageError
from mirdask.messages import describe_error

#: These keys are renamed so that they are not taken for the times of an excerpt. They are in
#: milliseconds, and say what a player skips rather than what the track is.
_RENAMED_KEYS = {"Start Time": "Playback From", "Stop Time": "Playback To"}


def read_library(text: str) -> Iterator[Row]:
    """Return a row for each track of a library. A radio stream gets no path, as it never ends."""
    try:
        # The XML declaration is cut off, because it may name another encoding than UTF-8.
        body = text[text.index("<plist") :].encode()
        library = plistlib.loads(body, fmt=plistlib.FMT_XML)
        tracks = [_with_renamed_keys(track) for track in library["Tracks"].values()]
    except Exception as error:  # plistlib passes on whatever expat and its own code raise.
        raise UsageError(
            f"it is no iTunes or Rekordbox library and no XSPF playlist ({describe_error(error)}). "
            "Export it as one of those, or as M3U or CSV."
        ) from None
    for track in tracks:
        if track.get("Track Type") == "URL":
            track.pop("Location", None)
    return rows_of_records(lambda: enumerate(tracks, 1))


def _with_renamed_keys(track: dict[str, Any]) -> dict[str, Any]:
    return {_RENAMED_KEYS.get(key, key): value for key, value in track.items()}
