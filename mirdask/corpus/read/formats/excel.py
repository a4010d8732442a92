"""Reading Excel workbooks (`.xlsx`)."""

import io
import re
import warnings
from collections.abc import Iterator
from itertools import islice
from typing import Any

from mirdask.corpus.read.formats.cells import HEADER_WITHIN, IsHeader, Row, as_text
from mirdask.errors import UsageError
from mirdask.messages import describe_error


def read_excel(content: bytes, is_header: IsHeader) -> Iterator[Row]:
    """Return the rows of the sheet that has a header, or of the first sheet if none has one.

    Several sheets with a header are a UsageError. A formula gives its last computed value.
    """
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):
            workbook = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = workbook.worksheets
    except Exception as error:  # openpyxl passes on whatever its XML and zip readers raise.
        raise UsageError(
            f"it is no Excel workbook ({describe_error(error)}). Save it as .xlsx."
        ) from None
    with_header = [sheet for sheet in sheets if _has_header(sheet, is_header)]
    if len(with_header) > 1:
        names = " and ".join(repr(sheet.title) for sheet in with_header)
        raise UsageError(f"the sheets {names} all list paths. Save the one you mean by itself.")
    return _sheet_rows(with_header[0] if with_header else sheets[0])


def _has_header(sheet: Any, is_header: IsHeader) -> bool:
    return any(is_header(cells) for _, cells in islice(_sheet_rows(sheet), HEADER_WITHIN))


def _sheet_rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some programs write a size that is too small.
    for number, cells in enumerate(sheet.iter_rows(), 1):
        yield number, [_cell_text(cell.value, cell.number_format) for cell in cells]


def _cell_text(value: object, number_format: str | None) -> str:
    """Return a cell's text, with the leading zeros that Excel shows: 7 in format `000` is `007`."""
    if isinstance(value, int) and number_format and re.fullmatch("0+", number_format):
        return str(value).zfill(len(number_format))
    return as_text(value)
