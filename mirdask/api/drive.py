"""What a submitted driver does: work until its time is up, and then queue its successor."""

import os
import signal
import time
from contextlib import suppress
from typing import Any

from mirdask.api.cancel import clear_leftovers
from mirdask.api.extract import extract
from mirdask.api.submit import driver_job
from mirdask.errors import MirdaskError
from mirdask.job.cluster import working_seconds
from mirdask.job.file import Job, load_job
from mirdask.messages import Observer, describe_error, plural
from mirdask.store.backend.control_files import (
    STOP,
    SUBMISSION,
    read_control_file,
    write_control_file,
)
from mirdask.store.backend.folder import Folder, open_folder
from mirdask.store.backend.lock import is_locked, writer_lock

#: Drivers in a row that may finish no track, as when their workers stay pending.
_MOST_IDLE_ROUNDS = 3
#: A smaller table is trained on sooner by the driver than a job could start.
_TRACKS_FOR_WORKERS = 20_000
_SUBMITTER_SECONDS = 60


class _Round:
    """An observer that sees whether the work advances."""

    def __init__(self, folder: Folder, observer: Observer) -> None:
        self.notice = _wait_for_the_submitter(folder)
        self.advanced = self.timed_out = False
        self._folder, self._observer = folder, observer

    def note(self, message: str) -> None:
        self._observer.note(message)

    def progress(self, done: int, total: int) -> None:
        self._observer.progress(done, total)
        self.advanced |= done > 0

    def post(self, **changes: object) -> None:
        self.notice |= changes
        write_control_file(self._folder, SUBMISSION, self.notice)

    def time_is_up(self, *_: object) -> None:
        self.timed_out = True
        signal.raise_signal(signal.SIGTERM)


def drive(order: dict[str, Any], observer: Observer) -> None:
    folder, job = open_folder(order["out"]), load_job(order["job"])
    assert job.cluster
    current = _Round(folder, observer)
    began = float(os.environ.get("MIRDASK_JOB_BEGAN") or time.time())
    left = (
        began + working_seconds(job.cluster.driver_walltime or job.cluster.walltime) - time.time()
    )
    signal.signal(signal.SIGALRM, current.time_is_up)
    try:
        try:
            signal.setitimer(signal.ITIMER_REAL, max(left, 0.01))
            clear_leftovers(folder)
            message = _work(order, job, folder, current)
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
    except KeyboardInterrupt:
        _hand_over(order, folder, current)
    except Exception as error:
        known = isinstance(error, MirdaskError)
        with suppress(MirdaskError):
            current.post(state="failed", message=str(error) if known else describe_error(error))
        raise
    else:
        current.post(state="finished", message=message)


def _wait_for_the_submitter(folder: Folder) -> dict[str, Any]:
    deadline = time.monotonic() + _SUBMITTER_SECONDS
    while is_locked(folder) and time.monotonic() < deadline:
        time.sleep(0.2)
    if (notice := read_control_file(folder, SUBMISSION)) is None:
        raise MirdaskError(
            f"This node does not see {folder.name} as the login node does. "
            "Put OUT on a file system that all nodes share."
        )
    return notice


def _work(order: dict[str, Any], job: Job, folder: Folder, current: _Round) -> str:
    from mirdask.api.train import train
    from mirdask.report.scores_text import score_lines
    from mirdask.report.status_text import summary_lines

    options = dict(order["options"])
    if current.notice["begun"]:  # these ask for something to be done once
        options |= {"overwrite": False, "retry_failed": False}
    summary = extract(order["source"], folder.location, job=job, observer=current, **options)
    current.post(begun=True)
    for line in summary_lines(summary):
        current.note(line)
    if not summary.tracks:
        raise MirdaskError("No track could be used. The failures table says why.")
    if sum(label is not None for label in summary.labels) < 2:
        return ""
    workers = 1 if summary.tracks < _TRACKS_FOR_WORKERS else None
    try:
        evaluation = train(folder.location, job=job, workers=workers, notify=current.note)
    except MirdaskError as error:
        current.note(message := f"The table is whole, but no model was trained. {error}")
        return message
    for line in score_lines(evaluation.results):
        current.note(line)
    return ""


def _hand_over(order: dict[str, Any], folder: Folder, current: _Round) -> None:
    queue, successor = driver_job(order)
    own = (queue.states() or {}).get(current.notice["job"])
    timed_out = current.timed_out or (own is not None and own.reason == "TimeLimit")
    idle = 0 if current.advanced else current.notice["idle"] + 1
    current.notice |= {"begun": current.notice["begun"] or current.advanced, "idle": idle}
    try:
        if not timed_out or read_control_file(folder, STOP):
            current.post(state="cancelled")
            raise KeyboardInterrupt("What was finished is kept. Submit it again to go on.")
        if idle >= _MOST_IDLE_ROUNDS:
            raise MirdaskError(
                f"{plural(idle, 'driver')} in a row met the wall time without finishing a track. "
                "Raise driver_walltime in [cluster], or see in the logs why no worker started."
            )
        with writer_lock(folder):  # the successor waits for it, and so finds its own notice
            current.post(job=queue.submit(successor), round=current.notice["round"] + 1)
    except MirdaskError as error:
        current.post(state="failed", message=str(error))
        raise
    current.note(f"The wall time is near. Job {current.notice['job']} goes on from here.")
