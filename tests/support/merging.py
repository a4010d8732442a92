"""A merge that is killed before its nth move or removal of a file, as a program: N OUT PART..."""

import itertools
import os
import signal
import sys

from mirdask.store.backend.folder import open_folder
from mirdask.store.merge.run import merge_tables

PROGRAM = [sys.executable, "-m", "tests.support.merging"]

if __name__ == "__main__":
    step, out, *parts = sys.argv[1:]
    steps = itertools.count(1)

    def watch(event, arguments):
        in_out = event in ("os.rename", "os.remove") and str(arguments[0]).startswith(out)
        if in_out and next(steps) == int(step):
            os.kill(os.getpid(), signal.SIGKILL)

    sys.addaudithook(watch)
    merge_tables(open_folder(out), list(map(open_folder, parts)), print)
