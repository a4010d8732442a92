"""CUE sheets. A track runs from its INDEX 01 to the next track's, or to the end of its file."""

import re
from collections.abc import Iterator
from itertools import pairwise

from mirdask.corpus.read.formats.cells import Row, lines_of, rows_of_records
from mirdask.errors import UsageError

_COMMAND = re.compile(r"\s*(?:REM\s+)?(\w+)\s+(.*?)\s*$", re.IGNORECASE)
_INDEX = re.compile(r"0*1\s+(\d+):(\d+):(\d+)")
_FIELDS = {
    "PERFORMER": "artist",
    "TITLE": "title",
    "GENRE": "genre",
    "DATE": "year",
    "ISRC": "isrc",
}
_FRAMES_A_SECOND = 75


def read_cue(text: str) -> Iterator[Row]:
    album: dict[str, str] = {}
    tracks: list[tuple[int, dict[str, str]]] = []
    file, current = "", album
    for number, line in lines_of(text):
        if not (found := _COMMAND.match(line)):
            continue
        command, value = found[1].upper(), found[2]
        if command == "FILE":
            file = _unquoted(value if value.endswith('"') else value.rsplit(None, 1)[0])
        elif command == "TRACK":
            current = {**album, "track_number": value.split()[0].lstrip("0")}
            if value.upper().endswith("AUDIO"):
                tracks.append((number, current))
        elif command == "INDEX" and (time := _INDEX.fullmatch(value)):
            seconds = 60 * int(time[1]) + int(time[2]) + int(time[3]) / _FRAMES_A_SECOND
            current |= {"path": file, "start": f"{seconds:.6f}".rstrip("0").rstrip("."), "end": ""}
        elif command in _FIELDS:
            is_album = command == "TITLE" and current is album
            current["album" if is_album else _FIELDS[command]] = _unquoted(value)
    for number, track in tracks:
        if not track.get("path"):
            raise UsageError(f"the track on line {number} has no FILE or no INDEX 01. Add it.")
    for (_, track), (_, following) in pairwise(tracks):
        if following["path"] == track["path"]:
            track["end"] = following["start"]
    return rows_of_records(lambda: tracks)


def _unquoted(value: str) -> str:
    return value[1:-1] if value[:1] == value[-1:] == '"' else value
