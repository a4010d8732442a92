"""Repeating a request to remote storage after a transient failure.

There is one retry loop, `retried`, and it raises the storage library's own error when it gives
up. That suits a worker that downloads a track: it looks at the error to choose the reason for that
track's failure, and the run goes on.

`access.with_retries` wraps the same loop for requests without which a command cannot go on, such
as listing the source or writing to OUT. It turns the last error into a message for the user.
"""

import time
from collections.abc import Callable
from typing import TypeVar

from mirdask.errors import MirdaskError

Result = TypeVar("Result")

#: The seconds to wait before the first, second and third retry.
_PAUSES = (0.5, 2.0, 5.0)
_PERMANENT_ERRORS = (FileNotFoundError, FileExistsError, PermissionError, ImportError, MirdaskError)


def retried(request: Callable[[], Result], retries: int = len(_PAUSES)) -> Result:
    """Call `request` and return its result. If it fails, call it up to `retries` more times.

    There are never more than three retries. A permanent error, such as a missing file, is raised
    at once. Otherwise the error of the last attempt is raised unchanged.
    """
    for pause in _PAUSES[:retries]:
        try:
            return request()
        except Exception as error:  # Each storage library has its own exception classes.
            if _is_permanent(error):
                raise
        time.sleep(pause)
    return request()


def _is_permanent(error: Exception) -> bool:
    """Tell whether another attempt would fail in the same way.

    Errors such as botocore's `NoCredentialsError` are recognised by name, so that no storage
    library has to be imported.
    """
    return isinstance(error, _PERMANENT_ERRORS) or "Credentials" in type(error).__name__
