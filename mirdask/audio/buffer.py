"""Collecting the analysis signal in memory, or in a temporary file when it gets large."""

import tempfile
import weakref
from collections import deque
from contextlib import suppress
from typing import IO

import numpy as np

from mirdask.arrays import Floats, Samples

_SAMPLE_BYTES = 4  # float32
_MAX_SAMPLES_IN_MEMORY = 1 << 30

#: The array of an earlier track that nothing refers to any more, if there is such an array.
_spare_array: deque[Floats] = deque(maxlen=1)


def _reusable_array(length: int) -> Floats:
    """Return an uninitialised array, whose memory the next track reuses once it is unreferenced.

    Reuse avoids the page faults of fresh memory. Pages that are never written are never
    resident, so it costs nothing to reserve more than a track needs.
    """
    memory: Floats = np.empty(0, np.float32)
    with suppress(IndexError):
        memory = _spare_array.pop()
    if len(memory) != length:
        memory = np.empty(length, np.float32)
    # Slices of this view refer to the view and not to `memory`. So the view is finalised, and
    # `memory` becomes spare, only when the last slice is gone.
    view = np.frombuffer(memory.data, np.float32)
    weakref.finalize(view, _spare_array.append, memory)
    return view


class SpilledSamples:
    """A signal in a temporary file, which is closed when this object is dropped.

    Slices are read from the file. It is not mapped, so that it never counts as used memory.
    """

    def __init__(self, file: IO[bytes], length: int) -> None:
        self._file = file
        self._length = length
        weakref.finalize(self, file.close)

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, span: slice, /) -> Floats:
        start, stop, _ = span.indices(self._length)
        self._file.seek(_SAMPLE_BYTES * start)
        return np.frombuffer(self._file.read(_SAMPLE_BYTES * max(stop - start, 0)), np.float32)


class SignalBuffer:
    """A mono float32 signal that grows block by block.

    The signal stays in memory up to `memory_bytes`. Beyond that, all of it moves to a file.
    """

    def __init__(self, memory_bytes: int) -> None:
        self._memory = _reusable_array(min(memory_bytes // _SAMPLE_BYTES, _MAX_SAMPLES_IN_MEMORY))
        self._file: IO[bytes] | None = None
        self._length = 0

    def append(self, samples: Floats) -> None:
        """Copy `samples` to the end of the signal."""
        end = self._length + len(samples)
        if self._file is None and end > len(self._memory):
            self._move_to_file()
        if self._file is None:
            self._memory[self._length : end] = samples
        else:
            self._file.write(np.ascontiguousarray(samples).data)
        self._length = end

    def finish(self) -> Samples:
        """Return the whole signal. Nothing may be appended afterwards."""
        if self._file is None:
            return self._memory[: self._length]
        return SpilledSamples(self._file, self._length)

    def _move_to_file(self) -> None:
        """Write the samples so far to a temporary file, and free their memory."""
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 (SpilledSamples closes it)
        self._file.write(self._memory[: self._length].data)
        self._memory = np.empty(0, np.float32)
        _spare_array.clear()  # the analysis of a long track needs that memory
