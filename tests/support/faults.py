"""An extraction with planted faults, as a program: SOURCE OUT [JSON options]."""

import ctypes
import json
import os
import signal
import sys
import time

from mirdask.cli.console import Progress
from mirdask.cluster.options import DaskOptions
from mirdask.corpus.manifest import SourceOptions
from mirdask.extraction import pump
from mirdask.extraction.driver import Work, extract_collection
from mirdask.extraction.track import process_file
from mirdask.job.file import load_job
from mirdask.store import writer
from mirdask.store.session import ResumeOptions

PROGRAM = [sys.executable, "-m", "tests.support.faults"]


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


def run(source, out, *, timeout=60, observer=None, **dask):
    job = load_job({"features": "mfcc"}).limited(timeout=timeout)
    function = "tests.support.faults:process_with_faults"
    work = Work(job.extraction, job.limits, DaskOptions(**dask), function)
    return extract_collection(
        source, out, work, SourceOptions(), ResumeOptions(), observer or Progress()
    )


def die_before_step(step, out):
    """SIGKILL this process just before it moves or removes its `step`th file in OUT."""
    steps = iter(range(1, 10**6))

    def watch(event, arguments):
        if event in ("os.rename", "os.remove") and str(arguments[0]).startswith(out):  # noqa: SIM102
            if next(steps) == step:
                os.kill(os.getpid(), signal.SIGKILL)

    sys.addaudithook(watch)


if __name__ == "__main__":
    source, out, options = sys.argv[1], sys.argv[2], json.loads(sys.argv[3])
    if step := options.pop("die_before_step", None):
        pump.COMMIT_SECONDS, writer.MERGE_WIDTH = 0, 2  # many commits and merges in a short run
        die_before_step(step, out)
    run(source, out, **options)
