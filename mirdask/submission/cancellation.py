"""Stopping the run on an OUT, and removing what a dead driver has left behind."""

import time
from uuid import uuid4

from mirdask.cluster.batch.cleanup import remove_keys
from mirdask.cluster.batch.queue import Queue
from mirdask.cluster.batch.systems import ENDING
from mirdask.errors import MirdaskError, UsageError
from mirdask.store.backend.control_files import STOP, WORKERS, write_control_file
from mirdask.store.backend.folder import Folder
from mirdask.store.backend.lock import is_locked
from mirdask.store.format.run_file import RunFile
from mirdask.submission.queue_status import ListedJob, QueueStatus, read_queue_status
from mirdask.submission.records import SubmissionRecord, WorkersRecord

_STOP_TIMEOUT_SECONDS = 90
_POLL_SECONDS = 0.5


def cancel_run(folder: Folder) -> None:
    """Stop the driver that works on OUT and all its jobs, and wait until they have ended.

    This works for any extraction, also without a batch system, because every driver watches the
    stop control file.
    """
    if not (SubmissionRecord.read(folder) or WorkersRecord.read(folder) or RunFile.read(folder)):
        raise UsageError(f"{folder.name} holds no run. Give the OUT of `mirdask submit`.")
    # A driver ignores a stop request that was there before it began, so each request is unique.
    write_control_file(folder, STOP, {"request": uuid4().hex})
    _cancel_jobs_and_wait(folder)
    clear_leftovers(folder)
    submission = SubmissionRecord.read(folder)
    if submission and submission.state == "active":  # Its driver could not record the end itself.
        submission.state = "cancelled"
        submission.write(folder)
    write_control_file(folder, STOP, None)


def clear_leftovers(folder: Folder) -> None:
    """Cancel the worker jobs of an earlier driver, and remove its TLS keys.

    The driver or its cleanup process normally does this. Something is left only if the driver's
    whole node died. Call this only while no other driver works on OUT.
    """
    workers = WorkersRecord.read(folder)
    if workers is None:
        return
    live_jobs = _live_jobs(read_queue_status(folder))
    queue = Queue(workers.system_name, workers.log_folder)
    queue.cancel([job.id for job in live_jobs if job.role == "worker"])
    remove_keys(workers.key_folder)
    write_control_file(folder, WORKERS, None)


def _cancel_jobs_and_wait(folder: Folder) -> None:
    """Cancel the run's jobs as they appear, until none is left and OUT is unlocked."""
    cancelled_ids: set[str] = set()
    deadline = time.monotonic() + _STOP_TIMEOUT_SECONDS
    while True:
        status = read_queue_status(folder)
        jobs = _live_jobs(status)
        driver_is_working = is_locked(folder)
        if not jobs and not driver_is_working:
            return
        if time.monotonic() > deadline:
            raise MirdaskError(
                f"The run on {folder.name} was told to stop, but has not yet. "
                "See `mirdask status`, and cancel again."
            )
        if driver_is_working:
            # The driver cancels its own workers, after it has committed what they finished.
            jobs = [job for job in jobs if job.role == "driver"]
        new_ids = {job.id for job in jobs} - cancelled_ids
        if status:
            Queue(status.system_name, status.log_folder).cancel(new_ids)
        cancelled_ids |= new_ids
        time.sleep(_POLL_SECONDS)


def _live_jobs(status: QueueStatus | None) -> list[ListedJob]:
    """Return the jobs that are not ending yet. Raise an error if the batch system is silent."""
    if status is None:
        return []
    if status.state == "unknown":
        raise MirdaskError(f"{status.message} Run this on a login node of that cluster.")
    return [job for job in status.jobs if job.state != ENDING]
