"""Stand-ins for sbatch and scancel start and stop real workers on this machine."""

import json
import os
from contextlib import suppress

import psutil
import pytest

from mirdask.job.cluster import ClusterSettings
from tests.support import faults
from tests.support.runs import ROOT, Notes, cli, is_alive, stored, wait_for

SBATCH = """#!/bin/bash
cp "$1" "{folder}/job-$$.sh"
set -m
PYTHONPATH="{root}" bash "{folder}/job-$$.sh" </dev/null >"{folder}/job-$$.log" 2>&1 &
echo $! >>"{folder}/started"
echo "Submitted batch job $!"
"""
SCANCEL = """#!/bin/bash
grep -qx "$1" "{folder}/started" && kill -9 -- "-$1"
exit 0
"""
CLUSTER = {
    "queue": "music",
    "cores": 2,
    "memory": "2GB",
    "walltime": "00:10:00",
    "maximum_jobs": 2,
    "host": "127.0.0.1",
}


@pytest.fixture
def slurm(tmp_path, monkeypatch):
    folder = tmp_path / "slurm"
    folder.mkdir()
    (folder / "started").touch()
    for name, script in (("sbatch", SBATCH), ("scancel", SCANCEL)):
        (folder / name).write_text(script.format(folder=folder, root=ROOT))
        (folder / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.chdir(tmp_path)
    yield folder
    for job in jobs_of(folder):
        with suppress(ProcessLookupError):
            os.killpg(job.pid, 9)


def jobs_of(folder):
    jobs = []
    for pid in (folder / "started").read_text().split():
        with suppress(psutil.NoSuchProcess):
            jobs.append(psutil.Process(int(pid)))
    return [job for job in jobs if is_alive(job)]


def write_job(path, **changes):
    lines = (f"{key} = {json.dumps(value)}" for key, value in (CLUSTER | changes).items())
    path.write_text('features = ["mfcc"]\n[cluster]\n' + "\n".join(lines))
    return path


def test_a_job_files_cluster_table_runs_on_slurm(slurm, slow_music, out, tmp_path):
    music, rows = slow_music
    job = write_job(tmp_path / "job.toml", directives=["--qos=night"])
    cli("extract", music, out, "--job", job)
    assert stored(out) == rows
    script = next(slurm.glob("job-*.sh")).read_text()
    for phrase in ("-p music", "-t 00:10:00", "--qos=night", "--lifetime 480s", "tls://127.0.0.1"):
        assert phrase in script
    wait_for(lambda: not jobs_of(slurm))
    assert not list(tmp_path.glob(".dask-jobqueue*"))


def test_retired_workers_are_replaced(slurm, slow_music, out):
    music, rows = slow_music
    settings = ClusterSettings(**CLUSTER | {"cores": 1, "maximum_jobs": 1, "lifetime_seconds": 5})
    faults.run(music, out, slurm=settings, observer=Notes())
    assert (stored(out), stored(out, "failures")) == (rows, [])
    assert len(list(slurm.glob("job-*.sh"))) > 1


def test_the_cluster_grows_with_the_work(slurm, slow_music, out):
    faults.run(
        slow_music[0], out, slurm=ClusterSettings(**CLUSTER | {"cores": 1}), observer=Notes()
    )
    assert len(list(slurm.glob("job-*.sh"))) == 2


def test_a_refusal_by_slurm_is_passed_on(slurm, music, out, tmp_path):
    (slurm / "sbatch").write_text("#!/bin/sh\necho 'invalid partition: music' >&2\nexit 1\n")
    failed = cli("extract", music, out, "--job", write_job(tmp_path / "job.toml"), status=1)
    assert "Slurm refused the job" in failed.stderr and "invalid partition" in failed.stderr
