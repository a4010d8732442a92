"""Running mirdask as a user would, and reading what it wrote without its help."""

import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pyarrow.parquet as pq

import mirdask

ROOT = Path(__file__).parents[2]
COMMAND = [sys.executable, "-m", "mirdask"]


class Notes(list):
    """An observer that keeps what it is told."""

    def note(self, message):
        self.append(message)

    __call__ = note

    def progress(self, done, total):
        pass

    def __bool__(self):
        return True

    def __contains__(self, phrase):
        return any(phrase in message for message in self)


def environment(**variables):
    return {**os.environ, "PYTHONPATH": str(ROOT), **{k: str(v) for k, v in variables.items()}}


def cli(*arguments, status=0, cwd=None, traceback=False, **variables):
    command = [*COMMAND, *map(str, arguments)]
    done = subprocess.run(
        command, capture_output=True, text=True, cwd=cwd, env=environment(**variables), timeout=240
    )
    assert done.returncode == status, done.stderr
    assert ("Traceback" in done.stderr) == traceback, done.stderr
    return done


def start(command, **variables):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(list(map(str, command)), env=environment(**variables), **pipes)


def extract(source, out, **options):
    """A quick extraction without a cluster."""
    local = (
        {} if {"client", "scheduler", "workers"} & set(options) else {"scheduler": "synchronous"}
    )
    return mirdask.extract(source, out, **{"features": "mfcc", **local, **options})


def stored(out, table="features"):
    rows = pq.read_table(Path(out) / table).to_pylist()
    return sorted(rows, key=lambda row: (row["track_id"], row.get("segment")))


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def column(out, name, table="features"):
    rows = stored(out, table)
    values = {row["track_id"]: row[name] for row in rows}
    assert len(values) == len(rows), "a track is in the table twice"
    return values


def wait_for(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
    return value


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False
