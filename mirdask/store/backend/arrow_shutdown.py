"""Making the process wait at its exit until Arrow's threads have released all Python files.

Arrow's threads can outlive the call that started them. They need the interpreter even to release
a Python file, or bytes that were read from it. If the interpreter is shutting down by then, the
process aborts or hangs. So a file that those threads may read is wrapped in a `LentFile`, and an
exit handler waits until no such file is held any more.
"""

import atexit
import gc
import time
import weakref
from typing import IO, Any

#: Threads release a file within moments. The traceback of an uncaught error never does, so the
#: wait needs a limit.
_LONGEST_WAIT_S = 2.0
_POLL_SECONDS = 0.01


class _Loan(weakref.ref[Any]):
    """A weak reference to something that Arrow may hold.

    Loans are compared by identity, because two reads may give equal bytes.
    """

    __hash__ = object.__hash__
    __eq__ = object.__eq__


#: One loan for each lent object that is still alive.
_loans: set[_Loan] = set()


def _lend(thing: object) -> None:
    """Make the exit wait until `thing` is garbage."""
    # The callback must be a built-in method. A Python function could be interrupted halfway, after
    # the exit has stopped waiting, and then find the interpreter gone.
    _loans.add(_Loan(thing, _loans.discard))


class LentFile:
    """A view of an open file, to give to Arrow. The exit waits while it or its bytes are held."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        _lend(self)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._file, name)

    def read(self, size: int = -1) -> memoryview:
        """Read bytes, and return them as a memoryview, which can have a weak reference."""
        data = memoryview(self._file.read(size))
        _lend(data)
        return data


@atexit.register
def _wait_for_loans() -> None:
    """Wait until all lent objects are gone, or until the time limit."""
    deadline = time.monotonic() + _LONGEST_WAIT_S
    while _loans and time.monotonic() < deadline:
        # The command line freezes its garbage, and tracebacks in that garbage can hold files.
        gc.unfreeze()
        gc.collect()
        if _loans:
            time.sleep(_POLL_SECONDS)
