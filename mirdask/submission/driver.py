"""One round of a submission: work until the wall time is near, and then queue a successor.

A timer stops the work in the same way as Ctrl-C does, so the extraction commits what it has. The
successor then resumes, as any repeated `extract` would.
"""

import os
import signal
import time
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING

from mirdask.cluster.batch.queue import Queue
from mirdask.cluster.batch.scripts import START_TIME_VARIABLE
from mirdask.errors import MirdaskError
from mirdask.extraction.result import ExtractionSummary
from mirdask.job.cluster import ClusterSettings, working_seconds
from mirdask.job.file import Job, load_job
from mirdask.messages import Observer, describe_error, plural
from mirdask.store.backend.control_files import STOP, read_control_file
from mirdask.store.backend.folder import Folder, open_folder
from mirdask.store.backend.lock import is_locked, writer_lock
from mirdask.submission.cancellation import clear_leftovers
from mirdask.submission.records import DriverRequest, SubmissionRecord, SubmissionState

if TYPE_CHECKING:
    from mirdask.learn.evaluation.experiment import Evaluation

#: The types of `mirdask.extract` and `mirdask.train`. They are passed in as arguments, because
#: `mirdask.api` imports this package.
Extract = Callable[..., ExtractionSummary]
Train = Callable[..., "Evaluation"]

#: The submission fails when this many drivers in a row finish no track, as happens when their
#: workers stay pending.
_MAX_IDLE_ROUNDS = 3
#: The driver trains on a smaller table by itself, which is quicker than waiting for worker jobs.
_MIN_TRACKS_FOR_WORKER_JOBS = 20_000
_SUBMITTER_TIMEOUT_SECONDS = 60
_LOCK_POLL_SECONDS = 0.2
#: A timer of zero seconds would be switched off, so a driver that is already late gets this long.
_MIN_TIMER_SECONDS = 0.01


class _Round:
    """The state of this driver's round, with the submission's record.

    It is also the observer of the extraction. It passes everything on to another observer, and
    notes whether any track was finished.
    """

    def __init__(self, folder: Folder, record: SubmissionRecord, observer: Observer) -> None:
        self.folder = folder
        self.record = record
        self.has_finished_a_track = False
        self.is_out_of_time = False
        self._observer = observer

    def note(self, message: str) -> None:
        self._observer.note(message)

    def progress(self, done: int, total: int) -> None:
        self._observer.progress(done, total)
        if done > 0:
            self.has_finished_a_track = True

    def on_timer(self, *_: object) -> None:
        """Interrupt the work. The command line turns SIGTERM into a KeyboardInterrupt."""
        self.is_out_of_time = True
        signal.raise_signal(signal.SIGTERM)

    def end_submission(self, state: SubmissionState, message: str | None = None) -> None:
        """Record in OUT that the submission has ended."""
        self.record.state = state
        self.record.message = message
        self.record.write(self.folder)


def run_driver(
    request: DriverRequest, observer: Observer, *, extract: Extract, train: Train
) -> None:
    """Extract and train until the work is done or the time is up, and record the result in OUT.

    This sets a signal handler, so it must run in the main thread.
    """
    folder = open_folder(request.out)
    job = load_job(request.job_document)
    assert job.cluster
    this_round = _Round(folder, _wait_for_record(folder), observer)
    seconds_left = _seconds_left(job.cluster)
    signal.signal(signal.SIGALRM, this_round.on_timer)
    try:
        try:
            signal.setitimer(signal.ITIMER_REAL, max(seconds_left, _MIN_TIMER_SECONDS))
            clear_leftovers(folder)
            result = _extract_table(request, job, this_round, extract)
            message = _train_if_labelled(result, job, this_round, train)
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
    except KeyboardInterrupt:
        _hand_over_or_stop(request, this_round)
    except Exception as error:
        reason = str(error) if isinstance(error, MirdaskError) else describe_error(error)
        with suppress(MirdaskError):  # A failure to write to OUT must not hide the first error.
            this_round.end_submission("failed", reason)
        raise
    else:
        this_round.end_submission("finished", message)


def _wait_for_record(folder: Folder) -> SubmissionRecord:
    """Return the submission's record, once the process that queued this job has written it.

    That process is `submit` or the previous driver. It holds OUT's lock until the record is there.
    """
    deadline = time.monotonic() + _SUBMITTER_TIMEOUT_SECONDS
    while is_locked(folder) and time.monotonic() < deadline:
        time.sleep(_LOCK_POLL_SECONDS)
    record = SubmissionRecord.read(folder)
    if record is None:
        raise MirdaskError(
            f"This node does not see {folder.name} as the login node does. "
            "Put OUT on a file system that all nodes share."
        )
    return record


def _seconds_left(settings: ClusterSettings) -> float:
    """Return how long this driver may still work. That leaves a margin before the wall time."""
    started_at = float(os.environ.get(START_TIME_VARIABLE) or time.time())
    walltime = settings.driver_walltime or settings.walltime
    return started_at + working_seconds(walltime) - time.time()


def _extract_table(
    request: DriverRequest, job: Job, this_round: _Round, extract: Extract
) -> ExtractionSummary:
    """Run or resume the extraction, and report its result."""
    from mirdask.report.status_text import result_lines

    options = dict(request.extract_options)
    if this_round.record.has_started_work:
        # These two options ask for something to be done once, and not again in every round.
        options |= {"overwrite": False, "retry_failed": False}
    out = this_round.folder.location
    result = extract(request.source, out, job=job, observer=this_round, **options)
    this_round.record.has_started_work = True
    this_round.record.write(this_round.folder)
    for line in result_lines(result):
        this_round.note(line)
    if not result.tracks:
        raise MirdaskError("No track could be used. The failures table says why.")
    return result


def _train_if_labelled(
    result: ExtractionSummary, job: Job, this_round: _Round, train: Train
) -> str:
    """Train a model if the table has at least two labels, and report its scores.

    Return the message that `status` will show, which is empty unless the training failed. The
    table is complete by then, so such a failure does not fail the submission.
    """
    from mirdask.report.scores_text import score_lines

    labels = [label for label in result.labels if label is not None]
    if len(labels) < 2:
        return ""
    # Giving a number of workers overrides the job's [cluster] table.
    workers = 1 if result.tracks < _MIN_TRACKS_FOR_WORKER_JOBS else None
    out = this_round.folder.location
    try:
        evaluation = train(out, job=job, workers=workers, notify=this_round.note)
    except MirdaskError as error:
        message = f"The table is whole, but no model was trained. {error}"
        this_round.note(message)
        return message
    for line in score_lines(evaluation.results):
        this_round.note(line)
    return ""


def _hand_over_or_stop(request: DriverRequest, this_round: _Round) -> None:
    """After an interruption, queue the next driver if the wall time was the cause.

    Any other interruption cancels the submission, and so does a request from `mirdask cancel`.
    """
    queue = request.queue()
    folder = this_round.folder
    record = this_round.record
    is_out_of_time = this_round.is_out_of_time or _hit_time_limit(queue, record.driver_job_id)
    if this_round.has_finished_a_track:
        record.has_started_work = True
        record.idle_rounds = 0
    else:
        record.idle_rounds += 1
    try:
        if not is_out_of_time or read_control_file(folder, STOP):
            this_round.end_submission("cancelled")
            raise KeyboardInterrupt("What was finished is kept. Submit it again to go on.")
        if record.idle_rounds >= _MAX_IDLE_ROUNDS:
            raise MirdaskError(
                f"{plural(record.idle_rounds, 'driver')} in a row met the wall time without "
                "finishing a track. Raise driver_walltime in [cluster], or see in the logs why "
                "no worker started."
            )
        script = request.script()
        # The successor waits for this lock, and so finds its own job id in the record.
        with writer_lock(folder):
            record.driver_job_id = queue.submit(script)
            record.round_number += 1
            record.write(folder)
    except MirdaskError as error:
        this_round.end_submission("failed", str(error))
        raise
    this_round.note(f"The wall time is near. Job {record.driver_job_id} goes on from here.")


def _hit_time_limit(queue: Queue, job_id: str) -> bool:
    """Return whether Slurm is ending this job for its time limit.

    That can come before the driver's own timer, for example if the limit was shortened.
    """
    statuses = queue.list_jobs() or {}
    return job_id in statuses and statuses[job_id].reason == "TimeLimit"
