"""Job scripts and checks that need no batch system. The tests on real systems are in `live`."""

import pytest

import mirdask
from mirdask import MirdaskError, UsageError
from tests.support.runs import cli

CLUSTER = {"queue": "music", "account": "lab", "cores": 4, "walltime": "1-02:00:00"}


@pytest.mark.parametrize(
    ("kind", "lines"),
    [
        ("slurm", ["#SBATCH -p music", "#SBATCH -A lab", "-t 26:00:00", "--cpus-per-task=4"]),
        ("pbs", ["#PBS -q music", "#PBS -A lab", "walltime=26:00:00", "ncpus=4", "#PBS -V"]),
        ("sge", ["#$ -q music", "#$ -P lab", "h_rt=26:00:00"]),
        ("lsf", ["#BSUB -q music", '#BSUB -P "lab"', "-W 26:00\n", "#BSUB -n 4"]),
        ("htcondor", ["MY.DaskWorkerCores = 4", "getenv = true"]),
    ],
)
def test_a_dry_run_gives_each_systems_scripts_and_writes_nothing(music, out, kind, lines):
    job = {"cluster": CLUSTER | {"kind": kind, "prologue": ["module load python"]}}
    done = mirdask.submit(job, music, out, dry_run=True)
    for line in (*lines, "module load python", "--nthreads 4", "--tls-key"):
        assert line in done.worker_script
    assert "mirdask drive" in done.driver_script and "module load python" in done.driver_script
    assert (done.job_id, done.tracks, out.exists()) == (None, 6, False)


def test_submit_checks_before_it_queues(music, out, monkeypatch):
    assert "no [cluster] table" in cli("submit", "genre", music, out, status=2).stderr
    with pytest.raises(UsageError, match="no folder or file"):
        mirdask.submit({"cluster": {}}, music / "absent", out)
    monkeypatch.setenv("PATH", str(music))
    with pytest.raises(MirdaskError, match="login node"):
        mirdask.submit({"cluster": {}}, music, out)
    with pytest.raises(UsageError, match="holds no run"):
        mirdask.cancel(out)
