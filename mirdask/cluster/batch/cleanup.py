"""A small process that cancels a driver's jobs and removes its TLS keys, however the driver ends.

The driver writes the current job ids to the standard input of this process, one line for each
change. When the driver ends, even by `kill -9`, the operating system closes that pipe. The
process then cleans up after the last line that it read.

This file is run as a script without site-packages, so it may import only the standard library.
"""

import os
import signal
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import Self

#: The name of a folder of TLS keys starts with this prefix. No other folder is ever removed.
KEY_FOLDER_PREFIX = ".mirdask-keys-"
KEY_FILE = "key.pem"
CERTIFICATE_FILE = "cert.pem"


class CleanupProcess:
    """The driver's handle on the cleanup process. Create it with `start`."""

    def __init__(self, process: subprocess.Popen[str]) -> None:
        self._process = process

    @classmethod
    def start(cls, key_folder: str | None, cancel_command: Sequence[str]) -> Self:
        """Start the process. It will append the job ids to `cancel_command` and run that."""
        process = subprocess.Popen(
            [sys.executable, "-I", "-S", __file__, key_folder or "", *cancel_command],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            text=True,
            start_new_session=True,
        )
        return cls(process)

    def set_jobs(self, job_ids: list[str]) -> None:
        """Tell the process which jobs to cancel at the end. These ids replace the earlier ids."""
        assert self._process.stdin
        with suppress(OSError):
            print(*job_ids, file=self._process.stdin, flush=True)

    def close(self) -> None:
        """Make the process clean up, and wait until it has ended."""
        self._process.communicate()


def remove_keys(key_folder: str | None) -> None:
    """Remove a run's TLS keys and their folder. Files that are already gone are no error."""
    if not key_folder or not os.path.basename(key_folder).startswith(KEY_FOLDER_PREFIX):
        return
    for name in (KEY_FILE, CERTIFICATE_FILE):
        with suppress(OSError):
            os.remove(os.path.join(key_folder, name))
    with suppress(OSError):
        os.rmdir(key_folder)


def _clean_up_after_driver(key_folder: str, cancel_command: list[str]) -> None:
    """Wait until the driver's pipe closes, then remove the keys and cancel the jobs."""
    # A batch system sends these signals to every process of a job, and this one must survive them.
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    job_ids: list[str] = []
    for line in sys.stdin:
        job_ids = line.split()
    remove_keys(key_folder)
    if job_ids:
        subprocess.run([*cancel_command, *job_ids], check=False)


if __name__ == "__main__":
    _clean_up_after_driver(key_folder=sys.argv[1], cancel_command=sys.argv[2:])
