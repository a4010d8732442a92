"""Putting the driver itself into a batch system's queue."""

import json
import os
import sys
from contextlib import closing
from dataclasses import dataclass
from typing import Any

from mirdask.api.cancel import ACTIVE, clear_leftovers, queue_status
from mirdask.cluster.batch.engine import DEFAULT_LOGS, LOOPBACK, check_tls, folder_at, worker_job
from mirdask.cluster.batch.queue import JobScript, Queue
from mirdask.corpus.listing import list_source
from mirdask.corpus.options import SourceOptions
from mirdask.errors import MirdaskError, UsageError
from mirdask.extraction.plan.table_update import ResumeOptions, refuse_other_settings
from mirdask.files.access import absolute, file_info
from mirdask.files.urls import Location
from mirdask.job.file import Job, JobLike, load_job
from mirdask.messages import LogObserver, Notify
from mirdask.store.backend.control_files import STOP, SUBMISSION, write_control_file
from mirdask.store.backend.folder import Folder, LocalFolder, open_folder
from mirdask.store.backend.lease import busy_error
from mirdask.store.backend.lock import is_locked, writer_lock
from mirdask.store.format.train_outputs import refuse_foreign_train_outputs
from mirdask.store.ownership import refuse_collisions
from mirdask.store.reader import stored_run


@dataclass(frozen=True)
class Submission:
    #: None after a dry run.
    job_id: str | None
    tracks: int
    logs: str
    driver_script: str
    #: With placeholders for the address and the keys, which the driver makes when it starts.
    worker_script: str


def submit(
    job: Job | JobLike,
    source: Location,
    out: Location,
    *,
    dry_run: bool = False,
    notify: Notify | None = None,
    **options: Any,
) -> Submission:
    """Check the job and the source, queue a driver that extracts and trains, and return.

    Parameters
    ----------
    job : str, path or dict
        With a `[cluster]` table.
    source, out : path or URL
        As for `extract`. The nodes must see both.
    dry_run : bool, default False
        Only make the scripts.
    notify : callable, optional
        Is given each message. By default they go to the logger `mirdask`.
    **options
        Those of `extract` on reading the source and on resuming.

    Returns
    -------
    Submission
        With `job_id`, `tracks`, `logs`, `driver_script` and `worker_script`.

    Raises
    ------
    UsageError
        An argument, the job or the manifest is wrong.
    MirdaskError
        The batch system refuses the job, or a run is at work on `out`.

    Examples
    --------
    >>> done = mirdask.submit({"cluster": {"cores": 4}}, "music", "queued", dry_run=True)
    >>> "#SBATCH" in done.driver_script
    True
    """
    chosen, folder = load_job(job), open_folder(out)
    if chosen.cluster is None:
        raise UsageError(
            "The job has no [cluster] table, so there is no queue to submit to. Add one, if only "
            'with kind = "slurm".'
        )
    chosen.check_comparisons()
    resuming = {key: options.pop(key) for key in ResumeOptions.__annotations__ if key in options}
    reading = SourceOptions.of(options)
    _check_out(folder, absolute(source), chosen, ResumeOptions(**resuming))
    with closing(
        list_source(source, reading, notify or LogObserver().note, folder.location)
    ) as listing:
        tracks = len(listing)
    local = isinstance(folder, LocalFolder)
    logs = folder_at(chosen.cluster.log_folder or (folder.path("logs") if local else DEFAULT_LOGS))
    cluster = chosen.cluster.model_dump(exclude_unset=True) | {"log_folder": logs}
    if cluster.get("host") != LOOPBACK:
        cluster.pop("host", None)  # it names this machine, and the driver will be on another
    order = {
        "job": {**chosen.document, "cluster": cluster},
        "source": absolute(source),
        "out": folder.location,
        "options": {key: value for key, value in (options | resuming).items() if value is not None},
    }
    queue, driver = driver_job(order)
    keys = "KEYS" if chosen.cluster.tls else None
    worker = worker_job(queue, chosen.cluster, "DRIVER-ADDRESS", keys, "mirdask-1")
    job_id = None
    if not dry_run:
        queue.check()
        check_tls(chosen.cluster)
        with writer_lock(folder):  # which also makes a driver that starts at once wait for this
            _refuse_active(folder)
            queue.try_out(worker)
            clear_leftovers(folder)
            write_control_file(folder, STOP, None)
            job_id = queue.submit(driver)
            notice = {"kind": chosen.cluster.kind, "logs": logs, "job": job_id, "state": ACTIVE}
            write_control_file(folder, SUBMISSION, notice | {"round": 1, "idle": 0, "begun": False})
    return Submission(job_id, tracks, logs, driver.script, worker.script)


def driver_job(order: dict[str, Any]) -> tuple[Queue, JobScript]:
    """The order travels in the script, so that editing the job file later changes nothing."""
    settings = load_job(order["job"]).cluster
    assert settings and settings.log_folder
    queue = Queue(settings.kind, settings.log_folder)
    command = [sys.executable, "-m", "mirdask", "drive", json.dumps(order, default=os.fspath)]
    return queue, queue.job(settings, command, driver=True)


def _check_out(folder: Folder, source: str, job: Job, resume: ResumeOptions) -> None:
    if source == folder.location or file_info(folder.location):
        raise UsageError(f"{folder.name} cannot be OUT. Give OUT a folder of its own.")
    refuse_collisions(folder)
    refuse_foreign_train_outputs(folder)
    settings = job.extraction.loaded()
    if not resume.overwrite and (earlier := stored_run(folder)):
        refuse_other_settings(folder, settings, earlier)
    _refuse_active(folder)
    if is_locked(folder):
        raise busy_error(folder)


def _refuse_active(folder: Folder) -> None:
    status = queue_status(folder)
    if status and any(job["role"] == "driver" for job in status["jobs"]):
        raise MirdaskError(
            f"Job {status['driver']} is at work on {folder.name} already. Follow it with "
            "`mirdask status`, or end it with `mirdask cancel`."
        )
