"""The states of a submission, from `submit` through its drivers to its end."""

import json
import shlex
import signal

import pytest

import mirdask
from mirdask import MirdaskError
from mirdask.submission.driver import run_driver
from mirdask.submission.records import DriverRequest
from tests.support.runs import Notes, cli, extract

JOB = {"features": ["mfcc"], "cluster": {"cores": 1}}


@pytest.fixture(autouse=True)
def restore_alarm_handler():
    handler = signal.getsignal(signal.SIGALRM)
    yield
    signal.signal(signal.SIGALRM, handler)


def queue_of(out):
    return mirdask.status(out)["queue"]


def record_file(out):
    return out / "state/mirdask-submission.json"


def drive_argument(script):
    return shlex.split(script.strip().splitlines()[-1])[-1]


def run_round(slurm, out, *, finished_tracks=0, reason="TimeLimit"):
    """Run the current driver until Slurm interrupts it, and return the options of its `extract`."""
    job_id = queue_of(out)["driver"]
    options = {}

    def interrupted_extract(source, out, *, job, observer, **keywords):
        options.update(keywords)
        observer.progress(finished_tracks, 6)
        slurm.set_job(job_id, "COMPLETING", reason)
        raise KeyboardInterrupt

    request = DriverRequest.from_json(drive_argument(slurm.script(job_id)))
    try:
        run_driver(request, Notes(), extract=interrupted_extract, train=None)
    finally:
        slurm.remove_job(job_id)
    return options


def test_submit_writes_the_released_formats(slurm, music, out):
    mirdask.submit(JOB, music, out, prune=True, root=None, keep_unknown=True)
    logs = str(out / "logs")
    assert json.loads(drive_argument(slurm.script("101"))) == {
        "job": {"features": ["mfcc"], "cluster": {"cores": 1, "log_folder": logs}},
        "source": str(music),
        "out": str(out),
        "options": {"keep_unknown": True, "prune": True},
    }
    assert json.loads(record_file(out).read_text()) == {
        "kind": "slurm",
        "logs": logs,
        "job": "101",
        "state": "active",
        "round": 1,
        "idle": 0,
        "begun": False,
    }
    assert mirdask.status(out) == {
        "complete": False,
        "running": False,
        "tracks": 0,
        "progress": None,
        "queue": {
            "kind": "slurm",
            "state": "pending",
            "message": "",
            "driver": "101",
            "round": 1,
            "jobs": [{"id": "101", "role": "driver", "state": "pending", "reason": "Priority"}],
            "logs": logs,
        },
    }


def test_a_driver_that_an_earlier_release_queued_still_runs(slurm, music, out):
    extract(music / "rock", out)  # With no track left to process, the driver needs no workers.
    logs = str(out / "logs")
    record = {"kind": "slurm", "logs": logs, "job": "7", "round": 2, "idle": 0, "begun": True}
    record_file(out).write_text(json.dumps(record | {"state": "active"}))
    argument = {
        "job": {"features": ["mfcc"], "cluster": {"log_folder": logs}},
        "source": str(music / "rock"),
        "out": str(out),
        "options": {"label_from": "path", "require_all": False, "clips": False, "overwrite": True},
    }
    assert "Nothing to extract" in cli("drive", json.dumps(argument)).stderr
    assert json.loads(record_file(out).read_text()) == record | {"state": "finished", "message": ""}


@pytest.mark.parametrize("option", ["framed", "no_such_option"])
def test_an_unknown_option_is_refused(music, out, option):
    with pytest.raises(TypeError, match=f"There is no option '{option}'"):
        mirdask.submit(JOB, music, out, dry_run=True, **{option: "x"})


def test_a_second_submit_is_refused_until_the_first_is_cancelled(slurm, music, out):
    mirdask.submit(JOB, music, out)
    with pytest.raises(MirdaskError, match="Job 101 is at work"):
        mirdask.submit(JOB, music, out)
    mirdask.cancel(out)
    assert (slurm.jobs(), queue_of(out)["state"]) == ([], "cancelled")
    assert mirdask.submit(JOB, music, out).job_id == "102"


def test_successors_overwrite_only_until_a_track_is_finished(slurm, music, out):
    mirdask.submit(JOB, music, out, overwrite=True)
    rounds = [run_round(slurm, out, finished_tracks=tracks) for tracks in (0, 1, 1)]
    assert [options["overwrite"] for options in rounds] == [True, True, False]
    queue = queue_of(out)
    assert (queue["state"], queue["driver"], queue["round"]) == ("pending", "104", 4)


def test_three_idle_rounds_in_a_row_fail_the_submission(slurm, music, out):
    mirdask.submit(JOB, music, out)
    for tracks in (0, 0, 1, 0, 0):
        run_round(slurm, out, finished_tracks=tracks)
    with pytest.raises(MirdaskError, match="3 drivers in a row"):
        run_round(slurm, out)
    assert (slurm.jobs(), queue_of(out)["state"]) == ([], "failed")


def test_an_interruption_before_the_wall_time_cancels_the_submission(slurm, music, out):
    mirdask.submit(JOB, music, out)
    with pytest.raises(KeyboardInterrupt, match="Submit it again"):
        run_round(slurm, out, reason="None")
    assert (slurm.jobs(), queue_of(out)["state"]) == ([], "cancelled")


def test_a_refused_successor_fails_the_submission(slurm, music, out):
    mirdask.submit(JOB, music, out)
    slurm.refuse_jobs()
    with pytest.raises(MirdaskError, match="too many jobs"):
        run_round(slurm, out)
    queue = queue_of(out)
    assert (queue["state"], queue["round"]) == ("failed", 1)
    assert "too many jobs" in queue["message"]


def test_a_driver_whose_node_died_shows_its_log_and_is_cleaned_up(slurm, music, out, tmp_path):
    mirdask.submit(JOB, music, out)
    keys = tmp_path / ".mirdask-keys-1"
    keys.mkdir()
    (keys / "key.pem").touch()
    workers = {"kind": "slurm", "jobs": ["55"], "logs": str(out / "logs"), "keys": str(keys)}
    (out / "state/mirdask-workers.json").write_text(json.dumps(workers))
    (out / "logs/mirdask-driver-101.err").write_text("Traceback:\n  a frame\nBus error\n")
    slurm.set_job("55", "RUNNING")
    slurm.set_job("56", "RUNNING")  # This job belongs to another run.
    slurm.remove_job("101")
    queue = queue_of(out)
    assert queue["state"] == "failed" and queue["message"].endswith("ends with:\n    Bus error")
    mirdask.cancel(out)
    assert slurm.jobs() == ["56"] and not keys.exists()


def test_a_batch_system_that_does_not_answer(slurm, music, out):
    mirdask.submit(JOB, music, out)
    slurm.stop_answering()
    assert queue_of(out)["state"] == "unknown"
    with pytest.raises(MirdaskError, match="login node"):
        mirdask.cancel(out)
