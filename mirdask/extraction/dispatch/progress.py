"""A run's progress for `status`, and its ear for `cancel`."""

import time
from collections import deque
from typing import Self

from mirdask.messages import Observer
from mirdask.store.backend.control_files import (
    PROGRESS,
    STOP,
    read_control_file,
    try_write_control_file,
)
from mirdask.store.backend.folder import Folder, LocalFolder

_RATE_OVER = 60  # postings


class ProgressPublisher:
    """An observer that passes everything on to another."""

    def __init__(self, folder: Folder, observer: Observer) -> None:
        self._folder, self._observer = folder, observer
        self._pause = 2 if isinstance(folder, LocalFolder) else 10
        self._posted = False
        self._marks: deque[tuple[float, int]] = deque(maxlen=_RATE_OVER)
        self._earlier_stop: object = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._posted:
            try_write_control_file(self._folder, PROGRESS, None)

    def note(self, message: str) -> None:
        self._observer.note(message)

    def progress(self, done: int, total: int) -> None:
        self._observer.progress(done, total)
        now = time.monotonic()
        if not self._marks or done < self._marks[-1][1]:
            self._marks = deque([(now, done)], _RATE_OVER)
            self._earlier_stop = read_control_file(self._folder, STOP)
        if now - self._marks[-1][0] < self._pause:
            return
        if not done:  # time in a queue is no part of the rate
            self._marks.clear()
        self._marks.append((now, done))
        since, before = self._marks[0]
        rate = (done - before) / (now - since) if now > since else 0
        left = round((total - done) / rate) if rate else None
        values = {"done": done, "total": total, "rate": round(rate, 3), "seconds_left": left}
        try_write_control_file(self._folder, PROGRESS, values)
        self._posted = True
        if read_control_file(self._folder, STOP) not in (None, self._earlier_stop):
            raise KeyboardInterrupt
