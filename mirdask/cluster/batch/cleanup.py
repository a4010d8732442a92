"""A process that cancels a driver's jobs and removes its keys, however the driver ends.

It reads job ids from its input, and acts when that closes, as it does even after `kill -9`.
"""

import os
import signal
import subprocess
import sys
from contextlib import suppress

KEY_FILES = ("key.pem", "cert.pem")


class CleanupProcess:
    def __init__(self, keys: str | None, cancel: tuple[str, ...]) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-I", "-S", __file__, keys or "", *cancel],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            text=True,
            start_new_session=True,
        )

    def watch(self, job_ids: list[str]) -> None:
        """These replace the ids that were given before."""
        assert self._process.stdin
        with suppress(OSError):
            print(*job_ids, file=self._process.stdin, flush=True)

    def close(self) -> None:
        self._process.communicate()


def remove_keys(folder: str | None) -> None:
    if folder and os.path.basename(folder).startswith(".mirdask-keys-"):
        for name in KEY_FILES:
            with suppress(OSError):
                os.remove(os.path.join(folder, name))
        with suppress(OSError):
            os.rmdir(folder)


if __name__ == "__main__":
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)  # a batch system sends these to the whole job
    last = ""
    for line in sys.stdin:
        last = line
    remove_keys(sys.argv[1])
    if last.split():
        subprocess.run([*sys.argv[2:], *last.split()], check=False)
