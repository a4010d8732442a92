"""How an OUT stands: its tables, its run and its jobs."""

from typing import Any

from mirdask.api.cancel import queue_status
from mirdask.catalogue.status import status_of
from mirdask.files.urls import Location
from mirdask.store.backend.control_files import PROGRESS, read_control_file
from mirdask.store.backend.folder import open_folder
from mirdask.store.reader import Tables, stored_run


def status(out: Location) -> dict[str, Any]:
    """How a table, its run and its jobs stand.

    Parameters
    ----------
    out : path or URL
        A folder that `extract` wrote.

    Returns
    -------
    dict
        What `mirdask status --json` prints. Before a queued run has begun, it has no settings.

    Raises
    ------
    UsageError
        `out` holds no table.

    Examples
    --------
    >>> mirdask.status("out")["complete"]
    True
    """
    folder = open_folder(out)
    queue = queue_status(folder)
    found: dict[str, Any] = {"complete": False, "running": False, "tracks": 0}
    if not queue or stored_run(folder):
        found = status_of(Tables(folder))
    if queue and queue["state"] in ("pending", "running"):
        found["complete"] = False  # the run before may have been, and a model may be to come
    progress = read_control_file(folder, PROGRESS) if found["running"] else None
    return found | {"progress": progress, "queue": queue}


def is_under_way(found: dict[str, Any]) -> bool:
    queue = found["queue"]
    return bool(found["running"] or (queue and queue["state"] in ("pending", "running")))
