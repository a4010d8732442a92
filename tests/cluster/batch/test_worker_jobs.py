"""How worker jobs are submitted, replaced and given up, with a simulated queue and clock."""

from types import SimpleNamespace

import pytest

from mirdask import MirdaskError
from mirdask.cluster.batch import worker_jobs
from mirdask.cluster.batch.queue import RefusedJobError
from mirdask.cluster.batch.systems import BATCH_SYSTEMS, PENDING, RUNNING, JobStatus
from mirdask.cluster.batch.worker_jobs import WorkerJobs, WorkerNames
from tests.support.runs import Notes

NO_WORKERS = WorkerNames()
FIRST_WORKER = WorkerNames(connected={"mirdask-1"}, ever_connected={"mirdask-1"})


class FakeQueue:
    """A queue in which a job's id is the name of its worker."""

    system = BATCH_SYSTEMS["slurm"]

    def __init__(self):
        self.jobs = {}
        self.capacity = 100

    def submit(self, worker_name):
        if len(self.jobs) >= self.capacity:
            raise RefusedJobError("Too many jobs.")
        self.jobs[worker_name] = JobStatus(PENDING)
        return worker_name

    def list_jobs(self):
        return dict(self.jobs)

    def cancel(self, job_ids):
        for job_id in job_ids:
            self.jobs.pop(job_id, None)

    def log_tail(self, job_id):
        return f"The log of {job_id}."


@pytest.fixture
def queue():
    return FakeQueue()


@pytest.fixture
def notes():
    return Notes()


@pytest.fixture
def update(queue, notes, monkeypatch):
    """A function that lets a minute pass, updates the jobs, and returns the ids in the queue."""
    clock = SimpleNamespace(now=1000.0)
    monkeypatch.setattr(worker_jobs, "time", SimpleNamespace(monotonic=lambda: clock.now))
    jobs = WorkerJobs(queue, make_script=str, on_change=lambda _: None, notify=notes)

    def update(wanted_jobs, workers):
        clock.now += 60
        jobs.update(wanted_jobs, workers)
        return list(queue.jobs)

    return update


def test_one_job_goes_first_and_the_newest_pending_jobs_are_cancelled_first(queue, update):
    assert update(3, NO_WORKERS) == ["mirdask-1"]
    queue.jobs["mirdask-1"] = JobStatus(RUNNING)
    assert update(4, FIRST_WORKER) == ["mirdask-1", "mirdask-2", "mirdask-3", "mirdask-4"]
    queue.jobs["mirdask-4"] = JobStatus(RUNNING)
    assert update(3, FIRST_WORKER) == ["mirdask-1", "mirdask-2", "mirdask-4"]
    assert update(1, FIRST_WORKER) == ["mirdask-1", "mirdask-4"]


def test_the_job_of_a_worker_that_left_is_replaced(update):
    update(1, NO_WORKERS)
    update(1, FIRST_WORKER)
    assert update(1, WorkerNames(ever_connected={"mirdask-1"})) == ["mirdask-2"]


def test_two_failed_starts_stop_a_run_that_never_had_a_worker(queue, update):
    update(1, NO_WORKERS)
    queue.jobs.clear()
    assert update(1, NO_WORKERS) == ["mirdask-2"]
    queue.jobs.clear()
    with pytest.raises(MirdaskError, match=r"(?s)2 Slurm jobs ended.*The log of mirdask-2"):
        update(1, NO_WORKERS)


def test_a_failed_start_beside_a_working_job_only_delays_the_next_job(queue, update, notes):
    update(2, NO_WORKERS)
    update(2, FIRST_WORKER)
    del queue.jobs["mirdask-2"]
    assert update(2, FIRST_WORKER) == ["mirdask-1"]
    assert "The run goes on" in notes
    assert update(2, FIRST_WORKER) == ["mirdask-1", "mirdask-3"]


def test_only_a_refusal_of_the_first_job_stops_the_run(queue, update, notes):
    queue.capacity = 1
    update(2, NO_WORKERS)
    assert update(2, FIRST_WORKER) == ["mirdask-1"]
    assert notes == ["Too many jobs. The run goes on, and tries again."]
    full_queue = FakeQueue()
    full_queue.capacity = 0
    with pytest.raises(RefusedJobError):
        WorkerJobs(full_queue, str, lambda _: None, notes).update(1, NO_WORKERS)
