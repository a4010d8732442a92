"""A stand-in for Slurm whose jobs never run, so that a test can play the driver's part."""

import os

import pytest

COMMANDS = {
    "sbatch": """
        [ "$1" = --test-only ] && exit
        [ -e refuse ] && { echo "too many jobs" >&2; exit 1; }
        id=$((101 + $(ls scripts | wc -l)))
        cp "$1" scripts/$id
        echo "$id PENDING Priority" > jobs/$id
        echo "Submitted batch job $id"
    """,
    "squeue": "[ -e silent ] && exit 1; find jobs -type f -exec cat {} +",
    "scancel": 'cd jobs && rm -f "$@"',
}


class FakeSlurm:
    """The queue is a folder with one file for each job. Job ids count up from 101."""

    def __init__(self, folder):
        self.folder = folder

    def jobs(self):
        return sorted(path.name for path in (self.folder / "jobs").iterdir())

    def script(self, job_id):
        return (self.folder / "scripts" / job_id).read_text()

    def set_job(self, job_id, state, reason="None"):
        (self.folder / "jobs" / job_id).write_text(f"{job_id} {state} {reason}\n")

    def remove_job(self, job_id):
        (self.folder / "jobs" / job_id).unlink()

    def refuse_jobs(self):
        (self.folder / "refuse").touch()

    def stop_answering(self):
        (self.folder / "silent").touch()


@pytest.fixture
def slurm(tmp_path, monkeypatch):
    folder = tmp_path / "slurm"
    for name in ("bin", "jobs", "scripts"):
        (folder / name).mkdir(parents=True)
    for name, body in COMMANDS.items():
        command = folder / "bin" / name
        command.write_text(f"#!/bin/sh\ncd '{folder}' || exit 1\n{body}\n")
        command.chmod(0o755)
    monkeypatch.setenv("PATH", f"{folder / 'bin'}{os.pathsep}{os.environ['PATH']}")
    return FakeSlurm(folder)
