"""`mirdask submit` on a real Slurm, where the driver is itself a batch job."""

import json

from tests.cluster.batch.live import hosts
from tests.support.runs import cli, stored, wait_for


def status(out):
    return json.loads(cli("status", out, "--json").stdout)


def test_submit_log_out_and_come_back(slurm, gate, write_job, slow_music, tmp_path):
    out = tmp_path / "my out"
    job = write_job(driver_walltime="00:00:45")
    first = cli("submit", job, slow_music[0], out, "--overwrite").stdout.strip()
    assert slurm.jobs()[first] == "mirdask-driver"
    assert f"Job {first} is at work" in cli("submit", job, slow_music[0], out, status=1).stderr
    job.unlink()
    wait_for(lambda: status(out)["queue"]["round"] == 2 and status(out)["tracks"])
    kept = status(out)["tracks"]
    gate.unlink()
    last = json.loads(cli("status", out, "--watch", "--json").stdout.splitlines()[-1])
    assert (last["complete"], last["queue"]["state"]) == (True, "finished")
    assert stored(out) == slow_music[1] and (out / "model.skops").exists()
    logs = "".join(path.read_text() for path in out.glob("logs/mirdask-driver-*.err"))
    assert kept < 28 and "goes on from here" in logs and "needed nothing" in logs


def test_slurms_own_time_limit_also_brings_a_successor_and_cancel_ends_all(
    slurm, gate, write_job, slow_music, out
):
    first = cli("submit", write_job(), slow_music[0], out).stdout.strip()
    wait_for(lambda: (status(out)["progress"] or {}).get("seconds_left"))
    shown = cli("status", out).stdout
    assert "of 28 tracks" in shown and "Worker jobs" in shown and str(out / "logs") in shown
    hosts.run("scontrol", "update", f"JobId={first}", "EndTime=now+1")
    wait_for(lambda: status(out)["queue"]["round"] == 2 and "mirdask" in slurm.jobs("R").values())
    cli("cancel", out)
    assert not slurm.jobs("R", "PD") and status(out)["queue"]["state"] == "cancelled"


def test_a_chain_that_does_not_advance_ends(slurm, write_job, slow_music, out):
    slow = ['[ -n "$MIRDASK_JOB_BEGAN" ] && [ "$SLURM_JOB_NAME" = mirdask-driver ] || sleep 60']
    cli("submit", write_job(driver_walltime="00:00:06", prologue=slow), slow_music[0], out)
    assert "3 drivers in a row" in cli("status", out, "--watch").stdout


def test_a_driver_that_cannot_start_shows_its_log(slurm, write_job, slow_music, out):
    cli("submit", write_job(prologue=["echo no such module; exit 1"]), slow_music[0], out)
    shown = cli("status", out, "--watch").stdout
    assert "failed" in shown and "no such module" in shown


def test_a_pending_driver_is_shown_and_cancelled(slurm, write_job, slow_music, out):
    refused = cli("submit", write_job(cores=99), slow_music[0], out, status=1)
    assert "Slurm refused" in refused.stderr and not slurm.jobs()
    cli("submit", write_job(directives=["--hold"]), slow_music[0], out)
    assert "pending (JobHeldUser)" in cli("status", out).stdout
    cli("cancel", out)
    assert status(out)["queue"]["state"] == "cancelled"
