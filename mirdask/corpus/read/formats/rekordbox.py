"""Reading the XML collection that Rekordbox exports. Other DJ programs write the same format."""

from collections.abc import Iterator

from mirdask.corpus.read.formats.cells import Row, rows_of_records
from mirdask.corpus.read.formats.playlists import xml_elements


def read_collection(text: str) -> Iterator[Row]:
    """Return a row for each track of the collection, with its XML attributes as the columns."""
    tracks = xml_elements(text, "COLLECTION/TRACK")
    return rows_of_records(lambda: enumerate((track.attrib for track in tracks), 1))
