"""An OUT's jobs in a batch system: how they stand, and ending them."""

import time
from typing import Any
from uuid import uuid4

from mirdask.cluster.batch.cleanup import remove_keys
from mirdask.cluster.batch.queue import Queue
from mirdask.cluster.batch.systems import ENDING, PENDING
from mirdask.errors import MirdaskError, UsageError
from mirdask.files.urls import Location
from mirdask.store.backend.control_files import (
    STOP,
    SUBMISSION,
    WORKERS,
    read_control_file,
    write_control_file,
)
from mirdask.store.backend.folder import Folder, open_folder
from mirdask.store.backend.lock import is_locked
from mirdask.store.format.run_file import RunFile

#: A submission that has not ended. Others are "finished", "failed" or "cancelled".
ACTIVE = "active"
_PATIENCE_SECONDS = 90


def queue_status(folder: Folder) -> dict[str, Any] | None:
    """None for an OUT that no batch system has to do with."""
    submission, workers = read_control_file(folder, SUBMISSION), read_control_file(folder, WORKERS)
    if not (notice := submission or workers):
        return None
    queue = Queue(notice["kind"], notice["logs"])
    roles = dict.fromkeys(workers["jobs"] if workers else (), "worker")
    if submission and submission["state"] == ACTIVE:
        roles = {submission["job"]: "driver", **roles}
    states = queue.states() if roles else {}
    jobs = [
        {"id": job_id, "role": role, **states[job_id]._asdict()}
        for job_id, role in roles.items()
        if states and job_id in states
    ]
    state, message = notice.get("state", ACTIVE), notice.get("message", "")
    if states is None:
        state, message = "unknown", f"{queue.kind.title} does not answer here."
    elif submission and state == ACTIVE:
        if jobs and jobs[0]["role"] == "driver":
            state = PENDING if jobs[0]["state"] == PENDING else "running"
        elif (
            read_control_file(folder, SUBMISSION) != submission
        ):  # it ended or handed over just now
            return queue_status(folder)
        else:
            state = "failed"
            message = f"The driver ended without a word.\n{queue.tail(submission['job'])}"
    elif state == ACTIVE:
        state = "running" if is_locked(folder) else "failed"
    return {
        "kind": notice["kind"],
        "state": state,
        "message": message,
        "driver": notice.get("job"),
        "round": notice.get("round"),
        "jobs": jobs,
        "logs": notice["logs"],
    }


def cancel(out: Location) -> None:
    """Stop a run and its jobs, and wait for that. What is finished is kept.

    Parameters
    ----------
    out : path or URL
        That of `submit` or `extract`.

    Raises
    ------
    MirdaskError
        `out` holds no run, or it has not stopped after 90 seconds.

    Examples
    --------
    >>> mirdask.cancel("out")
    """
    folder = open_folder(out)
    submission = read_control_file(folder, SUBMISSION)
    if not (submission or read_control_file(folder, WORKERS) or RunFile.read(folder)):
        raise UsageError(f"{folder.name} holds no run. Give the OUT of `mirdask submit`.")
    write_control_file(folder, STOP, {"request": uuid4().hex})
    ended: set[str] = set()
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while (jobs := _live_jobs(folder)) or is_locked(folder):
        if time.monotonic() > deadline:
            raise MirdaskError(
                f"The run on {folder.name} was told to stop, but has not yet. "
                "See `mirdask status`, and cancel again."
            )
        status = queue_status(folder)
        # A driver cancels its own workers once it has committed what they finished.
        due = [job["id"] for job in jobs if job["role"] == "driver" or not is_locked(folder)]
        if status:
            Queue(status["kind"], status["logs"]).cancel(set(due) - ended)
        ended.update(due)
        time.sleep(0.5)
    clear_leftovers(folder)
    if (submission := read_control_file(folder, SUBMISSION)) and submission["state"] == ACTIVE:
        write_control_file(folder, SUBMISSION, submission | {"state": "cancelled"})
    write_control_file(folder, STOP, None)


def clear_leftovers(folder: Folder) -> None:
    """The jobs and keys of a driver whose whole node died, so that nothing could tidy up."""
    if workers := read_control_file(folder, WORKERS):
        Queue(workers["kind"], workers["logs"]).cancel(
            [job["id"] for job in _live_jobs(folder) if job["role"] == "worker"]
        )
        remove_keys(workers["keys"])
        write_control_file(folder, WORKERS, None)


def _live_jobs(folder: Folder) -> list[dict[str, Any]]:
    status = queue_status(folder)
    if status and status["state"] == "unknown":
        raise MirdaskError(f"{status['message']} Run this on a login node of that cluster.")
    return [job for job in (status["jobs"] if status else ()) if job["state"] != ENDING]
