"""`mirdask.status`: what an OUT holds, and how its run and its batch jobs stand."""

from typing import Any

from mirdask.catalogue.status import status_of
from mirdask.files.urls import Location
from mirdask.store.backend.control_files import PROGRESS, read_control_file
from mirdask.store.backend.folder import open_folder
from mirdask.store.reader import Tables, stored_run
from mirdask.submission.queue_status import UNDER_WAY_STATES, read_queue_status


def status(out: Location) -> dict[str, Any]:
    """Return what a table holds, and how its run and its batch jobs stand.

    Parameters
    ----------
    out : path or URL
        The OUT that was given to `extract` or `submit`.

    Returns
    -------
    dict
        The object that `mirdask status --json` prints. Until a submitted run has created its
        table, the only keys are `complete`, `running`, `tracks`, `progress` and `queue`.

    Raises
    ------
    UsageError
        `out` holds no table, and no run has been submitted for it.

    Examples
    --------
    >>> mirdask.status("out")["complete"]
    True
    """
    folder = open_folder(out)
    queue = read_queue_status(folder)
    values: dict[str, Any]
    if queue and not stored_run(folder):
        values = {"complete": False, "running": False, "tracks": 0}
    else:
        values = status_of(Tables(folder))
    if queue and queue.state in UNDER_WAY_STATES:
        # The table may be complete from an earlier run, or the model may be still to come.
        values["complete"] = False
    values["progress"] = read_control_file(folder, PROGRESS) if values["running"] else None
    values["queue"] = queue.as_dict() if queue else None
    return values


def is_under_way(values: dict[str, Any]) -> bool:
    """Return whether a result of `status` shows a run that is working or waiting in a queue."""
    queue = values["queue"]
    return bool(values["running"] or (queue and queue["state"] in UNDER_WAY_STATES))
