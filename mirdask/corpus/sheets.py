"""A manifest in any format as numbered rows of text."""

import datetime
import io
import json
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from urllib.parse import unquote

from mirdask.corpus.folders import AUDIO_EXTENSIONS, extension_of
from mirdask.corpus.quoting import Row, split_rows
from mirdask.errors import UsageError
from mirdask.text import Notify, describe, marked_encoding

IsHeader = Callable[[list[str]], bool]

MANIFEST_EXTENSIONS = frozenset(
    ".csv .tsv .tab .txt .lst .list .xlsx .xls .parquet .pq .jsonl .ndjson .json .m3u .m3u8".split()  # noqa: SIM905
)
HEADER_WITHIN = 30  # rows of titles and notes that may stand above the header
_DELIMITERS = ",\t;|"


def read_rows(
    raw: bytes, extension: str, is_header: IsHeader, encoding: str | None, notify: Notify
) -> Iterator[Row]:
    """Rows with the header among the first. Formats that have none are given one."""
    if raw[:4] == b"PAR1":
        return _parquet(raw)
    if raw[:2] == b"PK" and zipfile.is_zipfile(io.BytesIO(raw)):
        return _excel(raw, is_header)
    if raw[:4] == b"\xd0\xcf\x11\xe0":
        raise UsageError("it is an old or encrypted Excel file. Save it as .xlsx or as CSV.")
    text = _decode(raw, encoding, notify).lstrip("\ufeff").rstrip("\x1a")
    if extension in (".jsonl", ".ndjson", ".json"):
        return _json_lines(text)
    if extension in (".m3u", ".m3u8"):
        return _paths(text)
    return _delimited(text, extension, is_header)


def _decode(raw: bytes, encoding: str | None, notify: Notify) -> str:
    try:
        return raw.decode(encoding or marked_encoding(raw) or "utf-8")
    except LookupError:
        raise UsageError(f"there is no encoding {encoding!r}. Try cp1252 or utf-8.") from None
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        # A file with UTF-8 letters as well is damaged or mixed, not Windows-1252.
        if not (encoding or marked_encoding(raw)) and _few_wide_letters(raw):
            with suppress(UnicodeDecodeError):
                text = raw.decode("cp1252")
                notify(
                    f"The manifest is not UTF-8 (line {line}), so it is read as Windows-1252. "
                    "If letters look wrong, name its encoding with --encoding."
                )
                return text
        raise UsageError(
            f"line {line} is not {error.encoding} text. "
            "Save the file as UTF-8, or name its encoding with --encoding."
        ) from None


def _few_wide_letters(raw: bytes) -> bool:
    valid = sum(not letter.isascii() for letter in raw.decode("utf-8", "ignore"))
    return valid * 8 <= len(re.findall(rb"[\x80-\xff]", raw))


def _lines(text: str) -> Iterator[tuple[int, str]]:
    return enumerate(io.StringIO(text, newline=None), 1)


def _paths(text: str) -> Iterator[Row]:
    yield 0, ["path"]
    for number, line in _lines(text):
        path = line.strip()
        if path.startswith("#") and (path.startswith("#EXT") or not names_audio(path)):
            continue
        path = path[1:-1] if path[:1] == path[-1:] == '"' else path
        yield number, [unquote(path) if path.startswith("file://") else path]


def names_audio(cell: str) -> bool:
    return extension_of(cell.strip().strip('"')) in AUDIO_EXTENSIONS


def _delimited(text: str, extension: str, is_header: IsHeader) -> Iterator[Row]:
    stated = re.match(
        r'"?sep=(.)"?[,;\s]*$', text[:80].replace("\r", "\n").partition("\n")[0], re.I
    )
    delimiters = stated[1] if stated else _DELIMITERS
    headers: list[tuple[int, str]] = []
    for delimiter in delimiters:
        with suppress(UsageError):
            top = islice(_split(text, delimiter), HEADER_WITHIN)
            headers += islice(((len(cells), delimiter) for _, cells in top if is_header(cells)), 1)
    if headers:
        return _split(text, max(headers, key=lambda header: header[0])[1])
    first = [cells[0] for _, cells in islice(_paths(text), 1, HEADER_WITHIN) if cells[0]]
    has_columns = extension in (".csv", ".tsv") and all(re.search("[,;\t]", line) for line in first)
    if 2 * sum(map(names_audio, first)) > len(first) and not has_columns:
        return _paths(text)
    return _split(text, max(delimiters, key=text[:4096].count))


def _split(text: str, delimiter: str) -> Iterator[Row]:
    return split_rows(text, delimiter, names_audio)


def _json_lines(text: str) -> Iterator[Row]:
    def objects() -> Iterator[tuple[int, dict[str, object]]]:
        for number, line in _lines(text):
            if not line.strip():
                continue
            try:
                # Numbers stay as they were typed: a label 1.10 is not 1.1.
                value = json.loads(
                    line, parse_int=str, parse_float=str, parse_constant=lambda _: None
                )
            except (ValueError, RecursionError):
                value = None
            if not isinstance(value, dict):
                raise UsageError(f"line {number} is not a JSON object. Write one object a line.")
            yield number, value

    keys = list({key: None for _, value in objects() for key in value})
    yield 0, keys
    for number, value in objects():
        yield number, [_as_text(value.get(key)) for key in keys]


def _parquet(raw: bytes) -> Iterator[Row]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(raw))
        names = [name for name in file.schema_arrow.names if not name.startswith("__index_level_")]
        yield 0, names
        batches = file.iter_batches(10_000, columns=names)
        rows = (row for batch in batches for row in batch.to_pylist())
        for number, row in enumerate(rows, 1):
            yield number, [_as_text(value) for value in row.values()]
    except (pa.ArrowException, OSError) as error:
        raise UsageError(f"it is damaged ({describe(error)}). Export it again.") from None


def _excel(raw: bytes, is_header: IsHeader) -> Iterator[Row]:
    import warnings

    import openpyxl

    def rows_of(sheet: openpyxl.worksheet.worksheet.Worksheet) -> Iterator[Row]:
        sheet.reset_dimensions()  # some writers state a size that is too small
        for number, cells in enumerate(sheet.iter_rows(), 1):
            yield number, [_cell_text(cell.value, cell.number_format) for cell in cells]

    try:
        with warnings.catch_warnings(action="ignore"):
            sheets = openpyxl.load_workbook(
                io.BytesIO(raw), read_only=True, data_only=True
            ).worksheets
    except Exception as error:  # openpyxl passes on whatever its XML and zip readers raise
        raise UsageError(
            f"it is no Excel workbook ({describe(error)}). Save it as .xlsx."
        ) from None
    listing = [
        sheet
        for sheet in sheets
        if any(is_header(cells) for _, cells in islice(rows_of(sheet), HEADER_WITHIN))
    ]
    if len(listing) > 1:
        names = " and ".join(repr(sheet.title) for sheet in listing)
        raise UsageError(f"the sheets {names} all list paths. Save the one you mean by itself.")
    return rows_of((listing or sheets)[0])


def _cell_text(value: object, number_format: str | None) -> str:
    """A cell as Excel shows it, where that matters: 7 formatted as 000 is the label 007."""
    if isinstance(value, int) and re.fullmatch("0+", number_format or ""):
        return str(value).zfill(len(number_format or ""))
    return _as_text(value)


def _as_text(value: object) -> str:
    if value is None or value != value:
        return ""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    if isinstance(value, bytes):
        return value.decode("utf-8", "surrogateescape")
    if isinstance(value, bool | list | dict):
        return json.dumps(value, ensure_ascii=False, default=str)
    return str(value)
