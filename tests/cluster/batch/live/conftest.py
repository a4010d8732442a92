"""Real batch systems and several hosts. `make test-cluster` makes the namespaces that they need.

Every process that is started here ends with the PID namespace, so no daemon needs to be stopped.
"""

import json
import shutil

import pytest

from tests.cluster.batch.live import hosts
from tests.cluster.batch.live.systems import Slurm
from tests.support.runs import ROOT, wait_for

CLUSTER = {"queue": "music", "cores": 1, "memory": "1GB", "walltime": "00:10:00", "maximum_jobs": 2}
# This becomes the `sitecustomize` of the workers. It makes a child process wait at certain tracks
# for as long as the gate file exists, so that a test can act in the middle of a run.
WAIT_AT_GATE = """
import os, sys, time

def hold(event, arguments):
    if event == "open" and str(arguments[0]).endswith(("7.wav", "8.wav", "9.wav")):
        while os.path.exists({gate!r}):
            time.sleep(0.1)

if "mirdask.cluster.sandbox.child" in sys.orig_argv:
    sys.addaudithook(hold)
"""


@pytest.fixture(scope="session", autouse=True)
def network(tmp_path_factory):
    if not hosts.is_isolated():
        pytest.exit("Run these tests with `make test-cluster`, as root.", 1)
    hosts.create_network(tmp_path_factory.mktemp("network"))


@pytest.fixture(scope="session")
def slurm_daemons(network, tmp_path_factory):
    cluster = Slurm()
    cluster.start(tmp_path_factory.mktemp("slurm"))
    return cluster


@pytest.fixture
def slurm(slurm_daemons, tmp_path, monkeypatch):
    """A running Slurm. After the test, check that the queue is empty and no TLS key is left."""
    monkeypatch.chdir(tmp_path)
    yield slurm_daemons
    try:
        wait_for(lambda: not slurm_daemons.jobs() and not list(tmp_path.rglob("*.pem")), 60)
    finally:
        hosts.run("scancel", "--me")
        slurm_daemons.restore()


@pytest.fixture
def gate(tmp_path):
    """A file that keeps a run from finishing until the test removes it."""
    (tmp_path / "site").mkdir()
    (tmp_path / "site/sitecustomize.py").write_text(
        WAIT_AT_GATE.format(gate=str(tmp_path / "gate"))
    )
    (tmp_path / "gate").touch()
    yield tmp_path / "gate"
    shutil.rmtree(tmp_path / "site")


@pytest.fixture
def write_job(tmp_path):
    """A function that writes a job file, with these changes to its [cluster] table."""

    def write(*, prologue=(), **changes):
        path = f"export PYTHONPATH={tmp_path / 'site'}:{ROOT}"
        table = CLUSTER | {"prologue": [path, *prologue]} | changes
        lines = (f"{key} = {json.dumps(value)}" for key, value in table.items())
        (tmp_path / "job.toml").write_text('features = ["mfcc"]\n[cluster]\n' + "\n".join(lines))
        return tmp_path / "job.toml"

    return write
