"""A growing signal that moves to a temporary file when it gets large."""

import tempfile
import weakref
from typing import IO

import numpy as np

from mirdask.arrays import Floats, Samples


class SpilledSamples:
    """Samples in a temporary file. It is read, not mapped, so that it never counts as memory."""

    def __init__(self, file: IO[bytes], length: int) -> None:
        self._file, self._length = file, length
        weakref.finalize(self, file.close)

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, part: slice, /) -> Floats:
        start, stop, _ = part.indices(self._length)
        self._file.seek(4 * start)
        return np.frombuffer(self._file.read(4 * max(stop - start, 0)), np.float32)


class SignalBuffer:
    def __init__(self, memory_bytes: int) -> None:
        # Pages that are never written are never resident, so reserving them costs nothing.
        self._memory = np.empty(min(memory_bytes // 4, 1 << 30), np.float32)
        self._file: IO[bytes] | None = None
        self._length = 0

    def append(self, samples: Floats) -> None:
        end = self._length + len(samples)
        if self._file is None and end > len(self._memory):
            self._file = tempfile.TemporaryFile()  # noqa: SIM115 (SpilledSamples closes it)
            self._file.write(self._memory[: self._length].data)
            self._memory = np.empty(0, np.float32)
        if self._file is None:
            self._memory[self._length : end] = samples
        else:
            self._file.write(np.ascontiguousarray(samples).data)
        self._length = end

    def finish(self) -> Samples:
        if self._file is None:
            return self._memory[: self._length]
        return SpilledSamples(self._file, self._length)
