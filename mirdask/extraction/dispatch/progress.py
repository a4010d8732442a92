"""Publishing a run's progress for `status`, and noticing a request from `cancel`."""

import time
from collections import deque
from typing import NamedTuple, Self

from mirdask.messages import Observer
from mirdask.store.backend.control_files import (
    PROGRESS,
    STOP,
    read_control_file,
    try_write_control_file,
)
from mirdask.store.backend.folder import Folder, LocalFolder

#: The seconds between two writes of the progress, on a local disk and in object storage.
_LOCAL_INTERVAL, _REMOTE_INTERVAL = 2, 10
#: The rate is measured over this many of the latest writes.
_RATE_READINGS = 60


class _Reading(NamedTuple):
    """How many tracks were done at some time."""

    time: float
    done: int


class ProgressPublisher:
    """An observer that passes everything on to another, and also writes the progress to OUT.

    Each time that it writes, it looks for the control file of `mirdask cancel`, and raises
    KeyboardInterrupt if that has appeared. As a context manager it removes the progress at the end.
    """

    def __init__(self, folder: Folder, observer: Observer) -> None:
        self._folder = folder
        self._observer = observer
        self._interval = _LOCAL_INTERVAL if isinstance(folder, LocalFolder) else _REMOTE_INTERVAL
        self._has_published = False
        self._readings: deque[_Reading] = deque(maxlen=_RATE_READINGS)
        #: A request to stop that was there before this run began, and is meant for another run.
        self._earlier_stop: object = None

    def __enter__(self) -> Self:
        self._earlier_stop = read_control_file(self._folder, STOP)
        return self

    def __exit__(self, *_: object) -> None:
        if self._has_published:
            try_write_control_file(self._folder, PROGRESS, None)

    def note(self, message: str) -> None:
        self._observer.note(message)

    def progress(self, done: int, total: int) -> None:
        """Pass the progress on, and publish it if the interval has gone by."""
        self._observer.progress(done, total)
        now = time.monotonic()
        is_new_pass = not self._readings or done < self._readings[-1].done
        if is_new_pass:
            self._readings.clear()
            self._readings.append(_Reading(now, done))
        if now - self._readings[-1].time < self._interval:
            return
        if not done:  # time spent waiting in a queue must not count toward the rate
            self._readings.clear()
        self._readings.append(_Reading(now, done))
        self._publish(total)
        if read_control_file(self._folder, STOP) not in (None, self._earlier_stop):
            raise KeyboardInterrupt

    def _publish(self, total: int) -> None:
        """Write the latest count, the rate in tracks a second, and the time left."""
        first, last = self._readings[0], self._readings[-1]
        elapsed = last.time - first.time
        rate = (last.done - first.done) / elapsed if elapsed > 0 else 0
        left = round((total - last.done) / rate) if rate else None
        values = {"done": last.done, "total": total, "rate": round(rate, 3), "seconds_left": left}
        try_write_control_file(self._folder, PROGRESS, values)
        self._has_published = True
