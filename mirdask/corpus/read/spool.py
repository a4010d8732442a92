"""Rows kept on disk, to be gone through more than once, with a sample in memory."""

import pickle
import tempfile
from collections.abc import Iterable, Iterator
from itertools import islice

from mirdask.corpus.read.formats.cells import Row

_SAMPLE_ROWS, _BATCH_ROWS = 250, 2_000


class Spool:
    def __init__(self, rows: Iterable[Row]) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 (`close` does)
        #: The cells of rows from all over, evenly spaced.
        self.sample: list[list[str]] = []
        self._batches, step, number, source = 0, 1, 0, iter(rows)
        while batch := list(islice(source, _BATCH_ROWS)):
            pickle.dump(batch, self._file)
            self._batches += 1
            for _, cells in batch:
                if not number % step:
                    self.sample.append(cells)
                    if len(self.sample) == 2 * _SAMPLE_ROWS:
                        self.sample, step = self.sample[::2], 2 * step
                number += 1
        self.is_all_sampled = step == 1

    def __iter__(self) -> Iterator[Row]:
        self._file.seek(0)
        for _ in range(self._batches):
            yield from pickle.load(self._file)

    def values_of(self, column: int) -> list[str]:
        return [cells[column] for cells in self.sample if cells[column]]

    def close(self) -> None:
        self._file.close()


class AllCells:
    """Every row's cells, as often as they are asked for."""

    def __init__(self, spool: Spool) -> None:
        self._spool = spool

    def __iter__(self) -> Iterator[list[str]]:
        return (cells for _, cells in self._spool)
