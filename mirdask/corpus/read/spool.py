"""The rows of a manifest in a temporary file, with a sample of them in memory."""

import pickle
import tempfile
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Self

from mirdask.corpus.read.formats.cells import Row

#: The sample has at least this many rows, if so many exist, and fewer than twice as many.
_SAMPLE_ROWS = 250
_ROWS_PER_BATCH = 2_000


class RowSpool:
    """Rows on disk that can be iterated several times, though only one pass at a time.

    The meaning of the columns is inferred from `sample` first, and then all rows are read again
    to make the tracks. `write` makes a spool, and `close` deletes its file.
    """

    def __init__(self) -> None:
        #: The cells of evenly spaced rows from the whole manifest.
        self.sample: list[list[str]] = []
        self._sample_step = 1
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 (`close` closes it)
        self._batches = 0

    @classmethod
    def write(cls, rows: Iterable[Row]) -> Self:
        """Write all rows to a new spool, and sample them on the way."""
        spool = cls()
        remaining = iter(rows)
        position = 0
        while batch := list(islice(remaining, _ROWS_PER_BATCH)):
            pickle.dump(batch, spool._file)
            spool._batches += 1
            for _, cells in batch:
                if position % spool._sample_step == 0:
                    spool._add_to_sample(cells)
                position += 1
        return spool

    def __iter__(self) -> Iterator[Row]:
        self._file.seek(0)
        for _ in range(self._batches):
            yield from pickle.load(self._file)

    @property
    def is_fully_sampled(self) -> bool:
        """Tell whether `sample` holds every row."""
        return self._sample_step == 1

    def all_cells(self) -> Iterator[list[str]]:
        """Iterate over the cells of every row, without the line numbers."""
        return (cells for _, cells in self)

    def close(self) -> None:
        """Delete the file."""
        self._file.close()

    def _add_to_sample(self, cells: list[str]) -> None:
        """Add a row. A full sample drops every second row, and takes half as many from then on."""
        self.sample.append(cells)
        if len(self.sample) == 2 * _SAMPLE_ROWS:
            self.sample = self.sample[::2]
            self._sample_step *= 2
