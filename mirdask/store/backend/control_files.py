"""Control files: small JSON files in OUT/state through which processes tell each other things.

A run, `submit`, `status` and `cancel` may be on different machines, and OUT is all they share.
"""

import json
from contextlib import suppress
from typing import Any

from mirdask.errors import MirdaskError
from mirdask.store.backend.folder import STATE, Folder

#: How far the run is.
PROGRESS = "progress"
#: The batch jobs in which the run's workers run.
WORKERS = "workers"
#: The driver's batch job, which `submit` queued.
SUBMISSION = "submission"
#: A request from `cancel` that the run stop.
STOP = "stop"


def _file_name(kind: str) -> str:
    return f"{STATE}/mirdask-{kind}.json"


def read_control_file(folder: Folder, kind: str) -> dict[str, Any] | None:
    """Return a control file's values, or None if it is absent or is not a JSON object."""
    data = folder.read_if_present(_file_name(kind))
    if data is None:
        return None
    try:
        values = json.loads(data)
    except ValueError:
        return None
    return values if isinstance(values, dict) else None


def write_control_file(folder: Folder, kind: str, values: dict[str, Any] | None) -> None:
    """Replace a control file, or remove it if `values` is None."""
    if values is None:
        folder.remove(_file_name(kind))
    else:
        folder.write(_file_name(kind), json.dumps(values).encode())


def try_write_control_file(folder: Folder, kind: str, values: dict[str, Any] | None) -> None:
    """Do as `write_control_file`, but ignore a failure.

    Use this for files that only inform. If OUT cannot be written to, the next commit says so.
    """
    with suppress(MirdaskError):
        write_control_file(folder, kind, values)
