"""An extraction with planted faults, as a program: SOURCE OUT [JSON options]."""

import ctypes
import itertools
import json
import os
import signal
import sys
import time

from mirdask.cli.console import Progress
from mirdask.cluster.options import DaskOptions
from mirdask.corpus.options import SourceOptions
from mirdask.extraction.dispatch import loop, pool
from mirdask.extraction.dispatch.pool import Work
from mirdask.extraction.plan.table_update import ResumeOptions
from mirdask.extraction.run import extract_collection
from mirdask.extraction.worker.track import process_file
from mirdask.job.file import load_job
from mirdask.store import writer

PROGRAM = [sys.executable, "-m", "tests.support.faults"]
FAULTY = "tests.support.faults:process_with_faults"


def process_with_faults(location, *arguments):
    """Stands in for a decoder with bugs. The file's name says which."""
    name = os.path.basename(location)
    if name.startswith("segfault"):
        ctypes.string_at(0)
    if name.startswith("hang"):
        ctypes.PyDLL(None).sleep(1_000)  # holds the interpreter's lock, as a C loop would
    if name.startswith("slow"):
        time.sleep(0.25)
    return process_file(location, *arguments)


def run(source, out, *, timeout=60, observer=None, function=FAULTY, resume=(), **dask):
    job = load_job({"features": "mfcc"}).limited(timeout=timeout)
    work = Work(job.extraction, job.limits, DaskOptions(**dask), function)
    return extract_collection(
        source, out, work, SourceOptions(), ResumeOptions(**dict(resume)), observer or Progress()
    )


def run_until_step(source, out, step):
    """A run of many commits and merges, killed before its `step`th move or removal of a file."""
    steps = itertools.count(1)

    def watch(event, arguments):
        in_out = event in ("os.rename", "os.remove") and str(arguments[0]).startswith(str(out))
        if in_out and next(steps) == step:
            os.kill(os.getpid(), signal.SIGKILL)

    sys.addaudithook(watch)
    loop.COMMIT_SECONDS, writer.MERGE_WIDTH, pool.PRELOAD = 0, 2, ()
    run(source, out, function="tests.support.light:by_size", scheduler="synchronous")


if __name__ == "__main__":
    run(*sys.argv[1:3], **json.loads(sys.argv[3]))
