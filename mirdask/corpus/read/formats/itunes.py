"""The XML library and playlists of iTunes and Apple Music."""

import plistlib
from collections.abc import Iterator

from mirdask.corpus.read.formats.cells import Row, rows_of_records
from mirdask.errors import UsageError
from mirdask.messages import describe_error

# These are milliseconds, and say what a player skips rather than what the track is.
_RENAMED = {"Start Time": "Playback From", "Stop Time": "Playback To"}


def read_library(text: str) -> Iterator[Row]:
    try:
        # The text is decoded already, whatever its first line declares.
        body = text[text.index("<plist") :].encode()
        tracks = [
            {_RENAMED.get(name, name): value for name, value in track.items()}
            for track in plistlib.loads(body, fmt=plistlib.FMT_XML)["Tracks"].values()
        ]
    except Exception as error:  # plistlib passes on whatever expat and its own code raise
        raise UsageError(
            f"it is no iTunes or Rekordbox library and no XSPF playlist ({describe_error(error)}). "
            "Export it as one of those, or as M3U or CSV."
        ) from None
    for track in tracks:
        if track.get("Track Type") == "URL":  # a radio stream has no end
            track.pop("Location", None)
    return rows_of_records(lambda: enumerate(tracks, 1))
