"""A growing signal that moves to a temporary file when it gets large."""

import tempfile
import weakref
from collections import deque
from contextlib import suppress
from typing import IO

import numpy as np

from mirdask.arrays import Floats, Samples

_spare: deque[Floats] = deque(maxlen=1)


def _borrow(length: int) -> Floats:
    """An array that the next track reuses once nothing refers to it, to spare the page faults.

    Pages that are never written are never resident, so reserving them costs nothing.
    """
    memory: Floats = np.empty(0, np.float32)
    with suppress(IndexError):
        memory = _spare.pop()
    if len(memory) != length:
        memory = np.empty(length, np.float32)
    lent = np.frombuffer(memory.data, np.float32)  # slices of it keep it alive, not `memory`
    weakref.finalize(lent, _spare.append, memory)
    return lent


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
        self._memory = _borrow(min(memory_bytes // 4, 1 << 30))
        self._file: IO[bytes] | None = None
        self._length = 0

    def append(self, samples: Floats) -> None:
        end = self._length + len(samples)
        if self._file is None and end > len(self._memory):
            self._file = tempfile.TemporaryFile()  # noqa: SIM115 (SpilledSamples closes it)
            self._file.write(self._memory[: self._length].data)
            self._memory = np.empty(0, np.float32)
            _spare.clear()  # a long track needs the room
        if self._file is None:
            self._memory[self._length : end] = samples
        else:
            self._file.write(np.ascontiguousarray(samples).data)
        self._length = end

    def finish(self) -> Samples:
        if self._file is None:
            return self._memory[: self._length]
        return SpilledSamples(self._file, self._length)
