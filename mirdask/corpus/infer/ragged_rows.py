"""Making every row of a manifest as wide as its header.

A row is *ragged* if it has further values that belong to the last column. MTG-Jamendo, for
example, writes each tag of a track as one more cell after the column `TAGS`.
"""

import re
from collections.abc import Iterator

from mirdask.corpus.column_names import name_key
from mirdask.corpus.inference_log import InferenceLog
from mirdask.corpus.read.formats.cells import Row
from mirdask.errors import UsageError
from mirdask.text import tidy

_NAME_OF_A_LIST = re.compile(
    r".*(tags|genres|labels|moods|instruments|styles|keywords|classes|categories)"
)


def fit_rows_to_header(
    header: list[str], rows: Iterator[Row], ragged: bool | None, log: InferenceLog
) -> Iterator[Row]:
    """Yield each row with exactly one stripped cell for each column of `header`.

    Short rows are padded. The further values of a ragged row are joined to the last named column
    with "; ". Any other row with too many values is a UsageError. `ragged` is the user's choice, or
    None to infer it. A row that repeats the header, as in files that were joined, is dropped.
    """
    width = len(header)
    last_named = max((position for position, name in enumerate(header) if name), default=0)
    for line, written in rows:
        cells = [cell.strip() for cell in written] + [""] * (width - len(written))
        if any(cells[last_named + 1 :]):
            is_ragged = ragged
            if is_ragged is None:
                is_ragged = _infer_ragged(header[last_named], written[: last_named + 1], log)
            if is_ragged:
                cells[last_named:] = ["; ".join(filter(None, cells[last_named:]))]
                cells += [""] * (width - len(cells))
        if any(cells[width:]):
            raise UsageError(
                f"line {line} has {len(cells)} values under {width} column names. Put "
                "quotation marks around values that hold the separator, or, if the last "
                "column holds several values, use --ragged."
            )
        del cells[width:]
        if not _repeats_header(cells, header):
            yield line, cells


def _infer_ragged(last_name: str, named_cells: list[str], log: InferenceLog) -> bool:
    """Decide whether a row's further values belong to the last column, and record it if they do.

    The column's name must suggest a list, such as `tags`. And the row must not look shifted by an
    unquoted separator: if only some cells start with a space, one of them is probably the second
    half of a value such as `Crosby, Stills`.
    """
    if not _NAME_OF_A_LIST.fullmatch(name_key(last_name)):
        return False
    starts_with_space = [cell.startswith(" ") for cell in named_cells[1:]]
    if any(starts_with_space) and not all(starts_with_space):
        return False
    message = f"Values beyond the last column belong to {last_name!r}; --no-ragged refuses them."
    log.record("ragged column", repr(last_name), message)
    return True


def _repeats_header(cells: list[str], header: list[str]) -> bool:
    if tidy(cells[0]) != tidy(header[0]):  # This quick test settles almost every row.
        return False
    return [tidy(cell) or "" for cell in cells] == header
