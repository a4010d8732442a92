"""Python files for Arrow's threads.

Those threads outlive the call that started them, and need the interpreter even to let go of a
file or its bytes. If it is shutting down by then, the process aborts or hangs. So the exit waits.
"""

import atexit
import gc
import time
import weakref
from typing import IO, Any

#: Threads let go within moments. The traceback of an uncaught error never does.
_LONGEST_WAIT_S = 2.0


class _Loan(weakref.ref[Any]):
    # By identity: two reads may give the same bytes.
    __hash__ = object.__hash__
    __eq__ = object.__eq__


_loans: set[_Loan] = set()


def _lend(thing: object) -> None:
    # A callback in Python could lose the interpreter halfway, after the exit has stopped waiting.
    _loans.add(_Loan(thing, _loans.discard))


class LentFile:
    """A view of an open file. The exit waits while it, or bytes from it, are held."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        _lend(self)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._file, name)

    def read(self, size: int = -1) -> memoryview:
        data = memoryview(self._file.read(size))
        _lend(data)
        return data


@atexit.register
def _wait_for_loans() -> None:
    deadline = time.monotonic() + _LONGEST_WAIT_S
    while _loans and time.monotonic() < deadline:
        gc.unfreeze()  # the command line freezes its garbage, and tracebacks there hold files
        gc.collect()
        if _loans:
            time.sleep(0.01)
