"""Parsing a manifest of any format into numbered rows of text. `read_rows` chooses the reader.

The readers are `delimited` (CSV, TSV and plain lists, with `quoting`), `excel`, `parquet`,
`records` (JSON), `markdown`, `playlists` (M3U, PLS and XSPF), `cue`, `itunes` and `rekordbox`.
`encodings` turns bytes into text for them, and `cells` has what they share.

Conventions:

- A reader yields `(line, cells)`. `line` counts lines, rows or records from 1, for messages.
- A format that names its fields, such as JSON, yields those names first, as line 0. In the other
  formats the header, if there is one, is somewhere among the first rows.
- Every cell is text. Several values in one cell are a JSON list.
- A reader does not decide what a column means.
- The message of a UsageError starts in lower case, because the manifest's name is put before it.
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

_TEXT_READERS = {
    **dict.fromkeys((".json", ".jsonl", ".ndjson"), records.read_json),
    **dict.fromkeys((".m3u", ".m3u8"), playlists.read_m3u),
    **dict.fromkeys((".md", ".markdown"), markdown.read_markdown),
    ".pls": playlists.read_pls,
    ".xspf": playlists.read_xspf,
    ".xml": itunes.read_library,
    ".cue": cue.read_cue,
}
#: With these extensions the content decides on the reader.
_TABLE_EXTENSIONS = (
    *(".csv", ".tsv", ".tab", ".txt", ".lst", ".list"),
    *(".xlsx", ".xls", ".parquet", ".pq"),
)
MANIFEST_EXTENSIONS = frozenset([*_TEXT_READERS, *_TABLE_EXTENSIONS])

_PARQUET_MAGIC = b"PAR1"
_ZIP_MAGIC = b"PK"
_OLD_OFFICE_MAGIC = b"\xd0\xcf\x11\xe0"
_BYTE_ORDER_MARK = "\ufeff"
_DOS_END_OF_FILE = "\x1a"
#: How many characters at the top are searched for the kind of XML, and for a Markdown table.
_XML_HEAD = 2_000
_MARKDOWN_HEAD = 20_000


def read_rows(
    content: bytes, extension: str, is_header: IsHeader, encoding: str | None, notify: Notify
) -> Iterator[Row]:
    """Parse a manifest, which may be compressed, into rows.

    Parquet and Excel are recognised by their first bytes, whatever the extension. `is_header`
    helps to choose the sheet of a workbook and the separator of delimited text.
    """
    content = _decompressed(content)
    if content.startswith(_PARQUET_MAGIC):
        return read_parquet(content)
    if content.startswith(_ZIP_MAGIC) and zipfile.is_zipfile(io.BytesIO(content)):
        return excel.read_excel(content, is_header)
    if content.startswith(_OLD_OFFICE_MAGIC):
        raise UsageError("it is an old or encrypted Excel file. Save it as .xlsx or as CSV.")

    text = decode(content, encoding, notify).lstrip(_BYTE_ORDER_MARK).rstrip(_DOS_END_OF_FILE)
    if extension == ".xml":
        if "xspf.org" in text[:_XML_HEAD]:
            return playlists.read_xspf(text)
        if "<DJ_PLAYLISTS" in text[:_XML_HEAD]:
            return rekordbox.read_collection(text)
    if extension in _TEXT_READERS:
        return _TEXT_READERS[extension](text)
    if markdown.has_table(text[:_MARKDOWN_HEAD]):
        return markdown.read_markdown(text)
    return delimited.read_delimited(text, extension, is_header)


def _decompressed(content: bytes) -> bytes:
    """Decompress `content` if it is compressed, and otherwise return it as it is."""
    stream = inflating(io.BytesIO(content))
    if not stream:
        return content
    try:
        return bytes(stream.read())
    except Exception as error:  # Each codec has its own exception classes.
        raise UsageError(f"it is damaged ({describe_error(error)}). Download it again.") from None
