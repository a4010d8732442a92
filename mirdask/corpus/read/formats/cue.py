"""Reading CUE sheets, which divide the audio file of an album into its tracks."""

import re
from collections.abc import Iterator
from itertools import pairwise

from mirdask.corpus.read.formats.cells import Row, numbered_lines, rows_of_records, unquoted
from mirdask.errors import UsageError

#: A command and its value. The genre and the date are written as remarks: `REM GENRE Rock`.
_COMMAND = re.compile(r"\s*(?:REM\s+)?(\w+)\s+(.*?)\s*$", re.IGNORECASE)
#: The value of `INDEX 01`, where a track starts: minutes, seconds and CD frames.
_TRACK_START = re.compile(r"0*1\s+(\d+):(\d+):(\d+)")
_COLUMN_OF_COMMAND = {
    "PERFORMER": "artist",
    "TITLE": "title",
    "GENRE": "genre",
    "DATE": "year",
    "ISRC": "isrc",
}
_CD_FRAMES_PER_SECOND = 75


def read_cue(text: str) -> Iterator[Row]:
    """Return a row for each audio track, with the columns `path`, `start` and `end` among others.

    A track runs from its INDEX 01 to that of the next track. The last track of a file has an empty
    `end`, and so runs to the end of the file.
    """
    tracks = _parse_tracks(text)
    for number, track in tracks:
        if not track.get("path"):
            raise UsageError(f"the track on line {number} has no FILE or no INDEX 01. Add it.")
    for (_, track), (_, following) in pairwise(tracks):
        if following["path"] == track["path"]:
            track["end"] = following["start"]
    return rows_of_records(lambda: tracks)


def _parse_tracks(text: str) -> list[tuple[int, dict[str, str]]]:
    """Return the line number and the values of each audio track.

    Commands before the first TRACK describe the album, and each track starts with a copy of them.
    """
    album: dict[str, str] = {}
    tracks = []
    current = album
    file = ""
    for number, line in numbered_lines(text):
        match = _COMMAND.match(line)
        if not match:
            continue
        command = match[1].upper()
        value = match[2]
        if command == "FILE":
            # The name is usually followed by a type, as in `FILE "a.wav" WAVE`.
            file = unquoted(value if value.endswith('"') else value.rsplit(None, 1)[0])
        elif command == "TRACK":
            current = {**album, "track_number": value.split()[0].lstrip("0")}
            if value.upper().endswith("AUDIO"):
                tracks.append((number, current))
        elif command == "INDEX":
            if start := _start_seconds(value):
                current.update(path=file, start=start, end="")
        elif command == "TITLE" and current is album:
            album["album"] = unquoted(value)
        elif command in _COLUMN_OF_COMMAND:
            current[_COLUMN_OF_COMMAND[command]] = unquoted(value)
    return tracks


def _start_seconds(index: str) -> str | None:
    """Convert `01 02:03:15` to `123.2`. Return None for any index other than 01."""
    match = _TRACK_START.fullmatch(index)
    if not match:
        return None
    minutes, seconds, frames = map(int, match.groups())
    time = 60 * minutes + seconds + frames / _CD_FRAMES_PER_SECOND
    return f"{time:.6f}".rstrip("0").rstrip(".")
