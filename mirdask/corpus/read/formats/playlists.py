"""M3U, PLS and XSPF."""

import re
from collections.abc import Iterator
from urllib.parse import unquote
from xml.etree import ElementTree

from mirdask.corpus.read.extensions import names_audio
from mirdask.corpus.read.formats.cells import Row, lines_of, rows_of_records
from mirdask.errors import UsageError

_PLS_ENTRY = re.compile(r"\s*(file|title)(\d+)\s*=(.*)", re.IGNORECASE)
_XSPF_FIELDS = {"location": "path", "creator": "artist", "album": "album", "title": "title"}


def read_m3u(text: str) -> Iterator[Row]:
    yield 0, ["path"]
    for number, line in lines_of(text):
        path = line.strip()
        if path.startswith("#") and (path.startswith("#EXT") or not names_audio(path)):
            continue
        yield number, [path[1:-1] if path[:1] == path[-1:] == '"' else path]


def read_pls(text: str) -> Iterator[Row]:
    entries: dict[str, tuple[int, dict[str, str]]] = {}
    for number, line in lines_of(text):
        if found := _PLS_ENTRY.match(line):
            entries.setdefault(found[2], (number, {}))[1][found[1].lower()] = found[3].strip()
    return rows_of_records(entries.values)


def xml_elements(text: str, path: str) -> list[ElementTree.Element]:
    try:
        return ElementTree.fromstring(text.lstrip()).findall(path)
    except (ElementTree.ParseError, ValueError) as error:
        raise UsageError(f"it is not valid XML ({error}). Export it again.") from None


def read_xspf(text: str) -> Iterator[Row]:
    records = []
    for track in xml_elements(text, ".//{*}track"):
        found = {name: track.findtext(f"{{*}}{tag}") for tag, name in _XSPF_FIELDS.items()}
        record = {name: value.strip() for name, value in found.items() if value}
        if "://" not in record.get("path", "://"):  # a location is a URI, also a relative one
            record["path"] = unquote(record["path"])
        records.append(record)
    return rows_of_records(lambda: enumerate(records, 1))
