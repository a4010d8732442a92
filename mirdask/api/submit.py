"""`mirdask.submit`: putting a whole run, with its driver, into a batch system's queue."""

from dataclasses import dataclass
from typing import Any

from mirdask.files.urls import Location
from mirdask.job.file import Job, JobLike, load_job
from mirdask.messages import LogObserver, Notify
from mirdask.store.backend.folder import open_folder
from mirdask.submission.start import plan_submission, queue_first_driver


@dataclass(frozen=True)
class Submission:
    """What `submit` has queued, or what it would queue after a dry run.

    Attributes
    ----------
    job_id : str or None
        The id of the driver's batch job. It is None after a dry run.
    tracks : int
        The number of tracks that the source lists.
    logs : str
        The folder in which the batch jobs write their logs.
    driver_script : str
        The script of the driver's batch job.
    worker_script : str
        The script of a worker's batch job. It has placeholders for the scheduler's address and the
        TLS keys, which the driver creates when it starts.
    """

    job_id: str | None
    tracks: int
    logs: str
    driver_script: str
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
    """Check the job and the source, queue a driver on a batch system, and return at once.

    The driver extracts the features, and then trains a model if the tracks have at least two
    labels. Follow it with `status`, and stop it with `cancel`.

    Parameters
    ----------
    job : str, path or dict
        A TOML file, or a dict of the same shape. It must have a `[cluster]` table.
    source, out : path or URL
        The collection and the folder of the tables, as for `extract`. The cluster's nodes must be
        able to reach both.
    dry_run : bool, default False
        Make the checks and return the scripts, but queue nothing.
    notify : callable, optional
        A function that is called with each message. By default the messages go to the logger
        `mirdask`.
    **options
        The options of `extract` that say how to read the source, and also `clips`, `overwrite`,
        `retry_failed`, `prune` and `force_prune`.

    Returns
    -------
    Submission
        An object with the attributes `job_id`, `tracks`, `logs`, `driver_script` and
        `worker_script`.

    Raises
    ------
    UsageError
        An argument, the job or the manifest is wrong.
    MirdaskError
        The batch system refuses the job, or another run is working on `out`.

    Examples
    --------
    >>> submission = mirdask.submit({"cluster": {"cores": 4}}, "music", "queued", dry_run=True)
    >>> "#SBATCH" in submission.driver_script
    True
    """
    loaded_job = load_job(job)
    folder = open_folder(out)
    plan = plan_submission(loaded_job, source, folder, options, notify or LogObserver().note)
    return Submission(
        job_id=None if dry_run else queue_first_driver(plan, folder),
        tracks=plan.tracks,
        logs=plan.queue.log_folder,
        driver_script=plan.driver_script.text,
        worker_script=plan.sample_worker_script.text,
    )
