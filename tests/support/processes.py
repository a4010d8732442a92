"""Real Dask schedulers and workers on 127.0.0.1."""

import json
import subprocess
import sys
from contextlib import suppress

import psutil

from tests.support.runs import environment, wait_for

_DASK = [sys.executable, "-m", "dask"]
_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster:
    def __init__(self, folder, *flags, **scheduler_variables):
        self.folder, self.file, self._flags = folder, folder / "scheduler.json", list(flags)
        self.processes, self._variables = [], scheduler_variables

    def __enter__(self):
        self.scheduler = self._start(["scheduler", "--port", "0"], **self._variables)
        self.address = wait_for(self._address)
        return self

    def __exit__(self, *_):
        for process in self.processes:
            process.kill()
            process.wait()

    def add_workers(self, number=1, threads=1, **variables):
        """Returns once they have joined."""
        first = len(self.processes)
        flags = ["worker", f"--nthreads={threads}", "--no-nanny", "--local-directory", self.folder]
        workers = [self._start(flags, **variables) for _ in range(number)]
        for index in range(first, first + number):
            log = self.folder / f"{index}.log"
            wait_for(lambda log=log: "Registered to" in log.read_text())
        return workers

    def _start(self, arguments, **variables):
        command = [*_DASK, *arguments, *_LOOPBACK, "--scheduler-file", self.file, *self._flags]
        with (self.folder / f"{len(self.processes)}.log").open("w") as log:
            process = subprocess.Popen(
                command, stdout=log, stderr=log, cwd=self.folder, env=environment(**variables)
            )
        self.processes.append(process)
        return process

    def _address(self):
        with suppress(OSError, ValueError):
            return json.loads(self.file.read_text())["address"]
        return None


def family_of(process):
    root = psutil.Process(process.pid)
    return [root, *root.children(recursive=True)]
