"""Small files in OUT/state through which a run and `status` or `cancel` speak to each other."""

import json
from contextlib import suppress
from typing import Any

from mirdask.errors import MirdaskError
from mirdask.store.backend.folder import Folder

#: How far a run is; its worker jobs; the job that `submit` queued; a request to stop.
PROGRESS, WORKERS, SUBMISSION, STOP = "progress", "workers", "submission", "stop"


def _name(notice: str) -> str:
    return f"state/mirdask-{notice}.json"


def read_control_file(folder: Folder, notice: str) -> dict[str, Any] | None:
    with suppress(ValueError):
        values = json.loads(folder.read_if_present(_name(notice)) or "")
        return values if isinstance(values, dict) else None
    return None


def write_control_file(folder: Folder, notice: str, values: dict[str, Any] | None) -> None:
    """None takes it down."""
    if values is None:
        folder.remove(_name(notice))
    else:
        folder.write(_name(notice), json.dumps(values).encode())


def try_write_control_file(folder: Folder, notice: str, values: dict[str, Any] | None) -> None:
    """For what only informs: if OUT cannot be written to, the next commit says so."""
    with suppress(MirdaskError):
        write_control_file(folder, notice, values)
