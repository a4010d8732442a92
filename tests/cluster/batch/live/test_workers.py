"""A driver on the login node, with its workers in the queue."""

import os
import signal
import subprocess
import sys
from itertools import takewhile

import pytest

from tests.cluster.batch.live import hosts
from tests.cluster.batch.live.systems import start_grid_engine
from tests.support.runs import COMMAND, ROOT, cli, extract, start, stored, wait_for


@pytest.fixture
def start_driver(slow_music, out, write_job):
    """A function that starts an extraction with these changes to the [cluster] table."""

    def start_driver(**cluster):
        driver = start([*COMMAND, "extract", slow_music[0], out, "--job", write_job(**cluster)])
        drivers.append(driver)
        return driver

    drivers = []
    yield start_driver
    for driver in drivers:
        driver.kill()


@pytest.fixture
def assert_finishes(slow_music, out):
    """A function that waits for a driver, checks its table, and returns its messages."""

    def assert_finishes(driver):
        messages = driver.communicate(timeout=240)[1]
        assert driver.returncode == 0, messages
        assert (stored(out), stored(out, "failures")) == (slow_music[1], [])
        return messages

    return assert_finishes


def wait_for_mid_run(slurm, out, jobs=2):
    """Wait until some tracks are committed and `jobs` jobs are running, and return their ids."""
    wait_for(lambda: any(out.glob("features/*")) and len(slurm.jobs("R")) == jobs)
    return list(slurm.jobs("R"))


def test_tls_from_a_wheel_with_only_the_slurm_extra(slurm, slow_music, out, tmp_path):
    python = tmp_path / "a venv/bin/python"
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT]
    hosts.run(*build)
    hosts.run(sys.executable, "-m", "venv", "--without-pip", python.parents[1])
    install = [sys.executable, "-m", "pip", "--python", python, "install", "--no-index"]
    wheel = f"{next(tmp_path.glob('*.whl'))}[slurm]"
    hosts.run(*install, "--find-links", os.environ["MIRDASK_TEST_WHEELS"], wheel)
    (tmp_path / "job.toml").write_text('features = ["mfcc"]\n[cluster]\ncores = 2\nmemory = "1GB"')
    plain = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    hosts.run(python, "-m", "mirdask", "extract", slow_music[0], out, "--job=job.toml", env=plain)
    for row, expected in zip(stored(out), slow_music[1], strict=True):
        numbers = {name: value for name, value in expected.items() if isinstance(value, float)}
        assert {name: row[name] for name in numbers} == pytest.approx(numbers, rel=1e-3, abs=1e-3)
    # A job that is cancelled before its worker starts logs no address.
    logs = "".join(path.read_text() for path in tmp_path.glob("mirdask-logs/*.err"))
    assert "tls://10.77.0.1" in logs


def test_jobs_that_retire_or_are_killed_at_their_wall_time(
    slurm, gate, start_driver, assert_finishes, out
):
    driver = start_driver(lifetime_seconds=4, maximum_jobs=1)
    wait_for(lambda: len(list(out.parent.glob("mirdask-logs/*.err"))) > 1)
    driver.send_signal(signal.SIGINT)
    driver.communicate()
    driver = start_driver(maximum_jobs=1)
    (job,) = wait_for(lambda: slurm.jobs("R"))
    hosts.run("scontrol", "update", f"JobId={job}", "EndTime=now+8")
    wait_for(lambda: set(slurm.jobs("R")) - {job}, 120)
    assert "DUE TO TIME LIMIT" in next(out.parent.glob(f"mirdask-logs/*-{job}.err")).read_text()
    gate.unlink()
    assert_finishes(driver)


def test_scancel_of_one_job_and_of_all(slurm, gate, start_driver, assert_finishes, out):
    driver = start_driver()
    first, _ = wait_for_mid_run(slurm, out)
    hosts.run("scancel", first)
    wait_for(lambda: first not in slurm.jobs())
    hosts.run("scancel", *wait_for_mid_run(slurm, out))
    gate.unlink()
    assert_finishes(driver)


def test_a_node_that_goes_down(slurm, gate, start_driver, assert_finishes, out):
    driver = start_driver(cores=2)
    wait_for_mid_run(slurm, out)
    slurm.power_off("n1")
    gate.unlink()
    assert_finishes(driver)


@pytest.mark.parametrize(
    ("cluster", "phrases"),
    [
        ({"queue": "nowhere"}, ["Slurm refused the job", "nvalid partition"]),
        ({"queue": "paid", "account": "other"}, ["Slurm refused the job", "account"]),
        ({"prologue": ["module load music || exit 3"]}, ["before a worker", "module: command not"]),
        ({"interface": "ib0"}, ["Cannot start the scheduler", "ib0"]),
    ],
)
def test_a_wrong_setting_is_named(slurm, start_driver, cluster, phrases):
    driver = start_driver(**cluster)
    messages = driver.communicate(timeout=100)[1]
    assert driver.returncode == 1 and all(phrase in messages for phrase in phrases), messages


def test_nodes_that_cannot_reach_the_driver(slurm, start_driver):
    hosts.run("ip", "addr", "add", "10.78.0.1/32", "dev", "lo")
    messages = start_driver(host="10.78.0.1", connect_seconds=3).communicate(timeout=100)[1]
    assert "can reach the driver" in messages and ".err ends with:" in messages, messages
    assert "Waiting to connect" in messages


def test_pending_jobs_are_explained_and_waited_for(slurm, start_driver, assert_finishes, out):
    driver = start_driver(directives=["--hold"], maximum_jobs=1)
    before = list(takewhile(lambda line: "pending (JobHeldUser)" not in line, driver.stderr))
    assert driver.poll() is None, before
    assert "1 pending (JobHeldUser)" in cli("status", out).stdout
    hosts.run("scontrol", "release", *slurm.jobs())
    assert_finishes(driver)


@pytest.mark.parametrize("how", ["Ctrl-C", "kill -9", "cancel"])
def test_a_stopped_driver_leaves_nothing_and_resumes(
    slurm, gate, start_driver, slow_music, out, how
):
    driver = start_driver(cores=2, maximum_jobs=3)  # the third job stays pending
    wait_for_mid_run(slurm, out)
    assert list(out.parent.rglob("key.pem"))
    if how == "cancel":
        cli("cancel", out)
    else:
        driver.send_signal(signal.SIGINT if how == "Ctrl-C" else signal.SIGKILL)
    driver.communicate(timeout=60)
    assert driver.returncode == (-9 if how == "kill -9" else 130)
    assert 0 < extract(slow_music[0], out).processed < len(slow_music[1])
    assert stored(out) == slow_music[1]


def test_grid_engine(start_driver, assert_finishes, slow_music, write_job, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    start_grid_engine(tmp_path)
    assert_finishes(start_driver(kind="sge"))
    cli("submit", write_job(kind="sge"), slow_music[0], "second")
    assert "finished" in cli("status", "second", "--watch").stdout
    assert stored(tmp_path / "second") == slow_music[1]
    job = write_job(kind="sge", prologue=["echo no such module; exit 1"])
    assert "no such module" in cli("extract", slow_music[0], "third", "--job", job, status=1).stderr
    wait_for(lambda: not subprocess.check_output("qstat"))
