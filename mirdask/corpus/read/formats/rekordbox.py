"""The XML collection that Rekordbox exports, and other DJ programs after it."""

from collections.abc import Iterator

from mirdask.corpus.read.formats.cells import Row, rows_of_records
from mirdask.corpus.read.formats.playlists import xml_elements


def read_collection(text: str) -> Iterator[Row]:
    tracks = xml_elements(text, "COLLECTION/TRACK")
    return rows_of_records(lambda: enumerate((track.attrib for track in tracks), 1))
