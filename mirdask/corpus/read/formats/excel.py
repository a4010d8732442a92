"""Excel workbooks."""

import io
import re
from collections.abc import Iterator
from itertools import islice

from mirdask.corpus.read.formats.cells import HEADER_WITHIN, IsHeader, Row, as_text
from mirdask.errors import UsageError
from mirdask.messages import describe_error


def read_excel(raw: bytes, is_header: IsHeader) -> Iterator[Row]:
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
            f"it is no Excel workbook ({describe_error(error)}). Save it as .xlsx."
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
    return as_text(value)
