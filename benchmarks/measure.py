"""Timing whole processes, and watching their memory."""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

import mirdask

MIRDASK = [sys.executable, "-m", "mirdask"]
PROBE = [sys.executable, "-m", "benchmarks.probe"]
# Each program sets its own thread counts, as it would for a user.
ENVIRONMENT = {name: value for name, value in os.environ.items() if name != "OPENBLAS_NUM_THREADS"}


def seconds_of(*command, **variables):
    began, environment = time.perf_counter(), ENVIRONMENT | variables
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, env=environment)
    if done.returncode:
        raise SystemExit(done.stderr)
    return time.perf_counter() - began


def peak_megabytes(pid):
    """The most that a process has had resident, as Linux itself counted it."""
    status = Path(f"/proc/{pid}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


def watch(*command):
    """A program's stdout, its peak MB, and (seconds, peak MB of its largest child) as it went."""
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as messages:
        process = psutil.Popen(
            list(map(str, command)), stdout=output, stderr=messages, env=ENVIRONMENT
        )
        began, own, children = time.perf_counter(), 0, []
        while process.poll() is None:
            with suppress(OSError, IndexError, ValueError, psutil.Error):
                own = peak_megabytes(process.pid)
                largest = max(peak_megabytes(child.pid) for child in process.children())
                children.append((time.perf_counter() - began, largest))
            time.sleep(0.1)
        output.seek(0)
        messages.seek(0)
        if process.returncode:
            raise SystemExit(messages.read())
        return output.read(), own, children


def probe(source, out, **options):
    """The figures of one extraction; see benchmarks/probe.py."""
    printed, own, children = watch(*PROBE, source, out, json.dumps(options))
    return json.loads(printed) | {"driver_mb": own, "worker_mb": children}


def work_log(source, out, **options):
    """A frame with the worker of each track, and when it began and ended."""
    options["function"] = "benchmarks.stand_ins:timed"
    seconds_of(*PROBE, source, out, json.dumps(options))
    log = mirdask.read_features(out).artist.str.split(expand=True).astype(float)
    return log.set_axis(["worker", "began", "ended"], axis=1)


def warm(folder):
    """Read each file once, so that no program pays for the disk."""
    for path in {path.stat().st_ino: path for path in folder.rglob("*.*")}.values():
        path.read_bytes()
