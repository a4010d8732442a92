"""Asking remote storage again after an error that may be passing."""

import time
from collections.abc import Callable
from typing import TypeVar

from mirdask.errors import MirdaskError

Result = TypeVar("Result")

_PAUSES = (0.5, 2.0, 5.0)
_LASTING = (FileNotFoundError, FileExistsError, PermissionError, ImportError, MirdaskError)


def retried(request: Callable[[], Result], retries: int = len(_PAUSES)) -> Result:
    """Raises the last error."""
    for pause in _PAUSES[:retries]:
        try:
            return request()
        except Exception as error:  # each storage library has errors of its own
            if isinstance(error, _LASTING) or "Credentials" in type(error).__name__:
                raise
        time.sleep(pause)
    return request()
