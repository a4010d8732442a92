"""Reading playlists in the formats M3U, PLS and XSPF."""

import re
from collections.abc import Iterator
from urllib.parse import unquote
from xml.etree import ElementTree

from mirdask.corpus.read.extensions import has_audio_extension
from mirdask.corpus.read.formats.cells import Row, numbered_lines, rows_of_records, unquoted
from mirdask.errors import UsageError

_PLS_LINE = re.compile(r"\s*(file|title)(\d+)\s*=(.*)", re.IGNORECASE)
_COLUMN_OF_XSPF_TAG = {"location": "path", "creator": "artist", "album": "album", "title": "title"}


def read_m3u(text: str) -> Iterator[Row]:
    """Yield the single column `path` of an M3U playlist, or of any list with one path a line.

    A line that starts with `#` is a comment, unless it names an audio file, as `#1 Hit.mp3` does.
    A line that starts with `#EXT` is always skipped.
    """
    yield 0, ["path"]
    for number, line in numbered_lines(text):
        path = line.strip()
        is_comment = path.startswith("#") and not has_audio_extension(path)
        if not is_comment and not path.startswith("#EXT"):
            yield number, [unquoted(path)]


def read_pls(text: str) -> Iterator[Row]:
    """Return a row for each entry of a PLS playlist, joining `File1=` with `Title1=` and so on."""
    entries: dict[str, tuple[int, dict[str, str]]] = {}
    for number, line in numbered_lines(text):
        if match := _PLS_LINE.match(line):
            key, entry_number, value = match.groups()
            _, record = entries.setdefault(entry_number, (number, {}))
            record[key.lower()] = value.strip()
    return rows_of_records(entries.values)


def read_xspf(text: str) -> Iterator[Row]:
    """Return a row for each track of an XSPF playlist."""
    records = []
    for track in xml_elements(text, ".//{*}track"):
        record = {}
        for tag, column in _COLUMN_OF_XSPF_TAG.items():
            if value := track.findtext(f"{{*}}{tag}"):
                record[column] = value.strip()
        # A location is a URI, so even a relative one is percent-encoded.
        if "path" in record and "://" not in record["path"]:
            record["path"] = unquote(record["path"])
        records.append(record)
    return rows_of_records(lambda: enumerate(records, 1))


def xml_elements(text: str, path: str) -> list[ElementTree.Element]:
    """Parse an XML document, and return the elements that the ElementTree path `path` selects."""
    try:
        return ElementTree.fromstring(text.lstrip()).findall(path)
    except (ElementTree.ParseError, ValueError) as error:
        raise UsageError(f"it is not valid XML ({error}). Export it again.") from None
