"""A manifest in any format as numbered rows of text: one module a format.

Conventions: a reader yields (line, cells). A format that names its fields gives those names first,
as line 0; in the others the header, if there is one, is among the first rows. Values stay text, and
several values in one cell are a JSON list. Nothing here knows what a column means.
"""

import io
import zipfile
from collections.abc import Iterator

from mirdask.corpus.read.formats import (
    cue,
    delimited,
    excel,
    itunes,
    markdown,
    playlists,
    records,
    rekordbox,
)
from mirdask.corpus.read.formats.cells import IsHeader, Row
from mirdask.corpus.read.formats.encodings import decode
from mirdask.corpus.read.formats.parquet import read_parquet
from mirdask.errors import UsageError
from mirdask.files.members import inflating
from mirdask.messages import Notify, describe_error

_BY_EXTENSION = {
    **dict.fromkeys((".json", ".jsonl", ".ndjson"), records.read_json),
    **dict.fromkeys((".m3u", ".m3u8"), playlists.read_m3u),
    **dict.fromkeys((".md", ".markdown"), markdown.read_markdown),
    ".pls": playlists.read_pls,
    ".xspf": playlists.read_xspf,
    ".xml": itunes.read_library,
    ".cue": cue.read_cue,
}
_SHEETS = (".csv", ".tsv", ".tab", ".txt", ".lst", ".list", ".xlsx", ".xls", ".parquet", ".pq")
MANIFEST_EXTENSIONS = frozenset([*_BY_EXTENSION, *_SHEETS])


def read_rows(
    raw: bytes, extension: str, is_header: IsHeader, encoding: str | None, notify: Notify
) -> Iterator[Row]:
    if stream := inflating(io.BytesIO(raw)):
        try:
            raw = stream.read()
        except Exception as error:  # each codec has errors of its own
            raise UsageError(
                f"it is damaged ({describe_error(error)}). Download it again."
            ) from None
    if raw[:4] == b"PAR1":
        return read_parquet(raw)
    if raw[:2] == b"PK" and zipfile.is_zipfile(io.BytesIO(raw)):
        return excel.read_excel(raw, is_header)
    if raw[:4] == b"\xd0\xcf\x11\xe0":
        raise UsageError("it is an old or encrypted Excel file. Save it as .xlsx or as CSV.")
    text = decode(raw, encoding, notify).lstrip("\ufeff").rstrip("\x1a")
    if extension == ".xml" and "xspf.org" in text[:2000]:
        extension = ".xspf"
    if extension == ".xml" and "<DJ_PLAYLISTS" in text[:2000]:
        return rekordbox.read_collection(text)
    if extension in _BY_EXTENSION:
        return _BY_EXTENSION[extension](text)
    if markdown.has_table(text[:20_000]):
        return markdown.read_markdown(text)
    return delimited.read_delimited(text, extension, is_header)
