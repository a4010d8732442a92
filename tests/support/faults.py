"""An extraction with planted faults, as a program: SOURCE OUT [JSON options]."""

import ctypes
import itertools
import json
import os
import signal
import sys
import time
from dataclasses import replace

from mirdask.cli.console import Progress
from mirdask.cluster.options import DaskOptions
from mirdask.extraction.config import RunConfig
from mirdask.extraction.dispatch import loop, pool
from mirdask.extraction.plan.options import ResumeOptions
from mirdask.extraction.run import extract_collection
from mirdask.extraction.worker.file import process_file
from mirdask.job.file import load_job
from mirdask.store import writer

PROGRAM = [sys.executable, "-m", "tests.support.faults"]
FAULTY = "tests.support.faults:process_with_faults"


def process_with_faults(task):
    """Stands in for a decoder with bugs. The file's name says which."""
    name = os.path.basename(task.location)
    if name.startswith("segfault"):
        ctypes.string_at(0)
    if name.startswith("hang"):
        ctypes.PyDLL(None).sleep(1_000)  # holds the interpreter's lock, as a C loop would
    if name.startswith("slow"):
        time.sleep(0.25)
    return process_file(task)


def run(source, out, *, timeout=60, observer=None, function=FAULTY, resume=(), **dask):
    job = load_job({"features": "mfcc"}).with_limits(timeout=timeout)
    config = RunConfig.for_job(job, DaskOptions(**dask), observer=observer or Progress())
    config = replace(config, resume=ResumeOptions(**dict(resume)), process_file_override=function)
    return extract_collection(source, out, config)


def run_until_step(source, out, step):
    """A run of many commits and merges, killed before its `step`th move or removal of a file."""
    steps = itertools.count(1)

    def watch(event, arguments):
        in_out = event in ("os.rename", "os.remove") and str(arguments[0]).startswith(str(out))
        if in_out and next(steps) == step:
            os.kill(os.getpid(), signal.SIGKILL)

    sys.addaudithook(watch)
    loop.COMMIT_SECONDS, writer.PARTS_PER_GENERATION, pool.PRELOAD = 0, 2, ()
    run(source, out, function="tests.support.light:by_size", scheduler="synchronous")


if __name__ == "__main__":
    run(*sys.argv[1:3], **json.loads(sys.argv[3]))
