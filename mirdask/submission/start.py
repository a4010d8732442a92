"""Checking a run, and queueing its first driver.

A job may wait in the queue for hours. So every mistake that can be found on the login node is
reported before anything is queued.
"""

from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass, fields
from typing import Any

from mirdask.cluster.batch.queue import DEFAULT_LOG_FOLDER, Queue, absolute_folder
from mirdask.cluster.batch.scripts import JobScript, check_tls_installed, worker_script
from mirdask.cluster.options import LOOPBACK
from mirdask.corpus.listing import list_source
from mirdask.corpus.options import SourceOptions
from mirdask.errors import MirdaskError, UsageError
from mirdask.extraction.plan.checks import refuse_other_settings
from mirdask.extraction.plan.options import ResumeOptions
from mirdask.files.access import absolute, file_info
from mirdask.files.urls import Location
from mirdask.job.cluster import ClusterSettings
from mirdask.job.file import Job
from mirdask.messages import Notify
from mirdask.store.backend.control_files import STOP, write_control_file
from mirdask.store.backend.folder import Folder, LocalFolder
from mirdask.store.backend.lease import busy_error
from mirdask.store.backend.lock import is_locked, writer_lock
from mirdask.store.format.train_outputs import refuse_user_train_outputs
from mirdask.store.ownership import refuse_collisions
from mirdask.store.reader import stored_run
from mirdask.submission.cancellation import clear_leftovers
from mirdask.submission.queue_status import read_queue_status
from mirdask.submission.records import DriverRequest, SubmissionRecord


@dataclass(frozen=True)
class SubmissionPlan:
    """A run that has passed its checks and is ready to be queued."""

    settings: ClusterSettings
    queue: Queue
    #: The number of tracks that the source lists.
    tracks: int
    driver_script: JobScript
    #: This script is only shown and checked, never queued. It has placeholders for the scheduler's
    #: address and the TLS keys, which do not exist until the driver starts.
    sample_worker_script: JobScript


def plan_submission(
    job: Job, source: Location, folder: Folder, options: Mapping[str, Any], notify: Notify
) -> SubmissionPlan:
    """Check the job, the options, OUT and the source, and write the scripts.

    `options` are keyword arguments of `mirdask.extract` on reading the source and on resuming.
    Nothing is written to OUT, and the batch system need not be installed.
    """
    settings = job.cluster
    if settings is None:
        raise UsageError(
            "The job has no [cluster] table, so there is no queue to submit to. Add one, if only "
            'with kind = "slurm".'
        )
    job.check_comparisons()
    resume_names = {field.name for field in fields(ResumeOptions)}
    resume_keywords = {name: value for name, value in options.items() if name in resume_names}
    source_keywords = {name: value for name, value in options.items() if name not in resume_names}
    source_options = SourceOptions.of(source_keywords)  # This refuses any unknown option.
    _check_out(folder, absolute(source), job, ResumeOptions(**resume_keywords))
    with closing(list_source(source, source_options, notify, folder.location)) as listing:
        tracks = len(listing)

    keywords = source_keywords | resume_keywords
    request = DriverRequest(
        job_document={**job.document, "cluster": _cluster_table_for_driver(settings, folder)},
        source=absolute(source),
        out=folder.location,
        extract_options={name: value for name, value in keywords.items() if value is not None},
    )
    key_folder = "KEYS" if settings.tls else None
    return SubmissionPlan(
        settings=settings,
        queue=request.queue(),
        tracks=tracks,
        driver_script=request.script(),
        sample_worker_script=worker_script(settings, "DRIVER-ADDRESS", key_folder, "mirdask-1"),
    )


def queue_first_driver(plan: SubmissionPlan, folder: Folder) -> str:
    """Submit the driver, record the submission in OUT, and return the driver's job id."""
    plan.queue.check_installed()
    check_tls_installed(plan.settings)
    # A driver that starts at once waits for this lock, and so finds the record written.
    with writer_lock(folder):
        _refuse_active_submission(folder)  # Another `submit` may have come first since the plan.
        plan.queue.check_acceptable(plan.sample_worker_script)
        clear_leftovers(folder)
        write_control_file(folder, STOP, None)
        job_id = plan.queue.submit(plan.driver_script)
        SubmissionRecord(plan.settings.kind, plan.queue.log_folder, job_id).write(folder)
    return job_id


def _cluster_table_for_driver(settings: ClusterSettings, folder: Folder) -> dict[str, Any]:
    """Return the `[cluster]` table as it must be for a driver on another machine."""
    is_local = isinstance(folder, LocalFolder)
    default_log_folder = folder.path("logs") if is_local else DEFAULT_LOG_FOLDER
    table = settings.model_dump(exclude_unset=True)
    table["log_folder"] = absolute_folder(settings.log_folder or default_log_folder)
    if settings.host != LOOPBACK:
        table.pop("host", None)  # It names this machine, where the driver will not run.
    return table


def _check_out(folder: Folder, source: str, job: Job, resume: ResumeOptions) -> None:
    """Raise the errors about OUT that the driver would otherwise meet when it starts."""
    if source == folder.location or file_info(folder.location):
        raise UsageError(f"{folder.name} cannot be OUT. Give OUT a folder of its own.")
    refuse_collisions(folder)
    refuse_user_train_outputs(folder)
    settings = job.extraction.loaded()
    if not resume.overwrite:
        earlier_run = stored_run(folder)
        if earlier_run:
            refuse_other_settings(folder, settings, earlier_run)
    _refuse_active_submission(folder)
    if is_locked(folder):
        raise busy_error(folder)


def _refuse_active_submission(folder: Folder) -> None:
    """Raise an error if a driver for this OUT is in the queue, even if it is only pending."""
    status = read_queue_status(folder)
    if status is None:
        return
    driver_ids = [job.id for job in status.jobs if job.role == "driver"]
    if driver_ids:
        raise MirdaskError(
            f"Job {driver_ids[0]} is at work on {folder.name} already. Follow it with "
            "`mirdask status`, or end it with `mirdask cancel`."
        )
