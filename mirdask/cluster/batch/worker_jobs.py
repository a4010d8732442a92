"""Keeping as many worker jobs in a queue as the work needs, and seeing when they cannot start."""

import time
from collections.abc import Callable, Collection
from dataclasses import dataclass, field

from mirdask.cluster.batch.queue import JobScript, Queue, RefusedJobError, State
from mirdask.cluster.batch.systems import ENDING, PENDING, RUNNING, STUCK
from mirdask.errors import MirdaskError
from mirdask.messages import Notify, plural

_MOST_FALSE_STARTS = 3
_UNREMARKABLE_SECONDS = 5  # of waiting in the queue
_SLOW_START_SECONDS = 180
_LONGEST_PAUSE = 30


@dataclass
class _Worker:
    name: str
    state: State = field(default_factory=lambda: State(PENDING))
    since: float = field(default_factory=time.monotonic)


class WorkerJobs:
    """`job_for(name)` is the job of the worker of that name. `changed` hears of the job ids."""

    def __init__(
        self,
        queue: Queue,
        job_for: Callable[[str], JobScript],
        changed: Callable[[list[str]], None],
        notify: Notify,
    ) -> None:
        self._queue, self._job_for, self._changed, self._notify = queue, job_for, changed, notify
        self._jobs: dict[str, _Worker] = {}
        self._submitted = self._false_starts = 0
        self._began, self._asked_at, self._resume_at = time.monotonic(), 0.0, 0.0
        self._seen: Collection[str] = ()
        self._said: set[str] = set()

    def tend(self, wanted: int, present: Collection[str], joined: Collection[str]) -> None:
        """`present` names the workers that are connected, and `joined` all that ever were."""
        now = time.monotonic()
        # A batch system is shared, so a long run asks it seldom, unless a worker came or went.
        pause = min(_LONGEST_PAUSE, 1 + (now - self._began) / 30) if present == self._seen else 1
        if now - self._asked_at < pause:
            return
        if set(present) - set(self._seen):
            self._false_starts = 0
        self._asked_at, self._seen = now, present
        states = self._queue.states() if self._jobs else {}
        if states is None:
            self._say_once("mute", f"{self._queue.kind.title} does not answer. Still waiting.")
            return
        for job_id in list(self._jobs):
            self._follow(job_id, states.get(job_id, State(ENDING)), present, joined)
        waiting = [job_id for job_id, job in self._jobs.items() if job.state.state == PENDING]
        self._drop(waiting[::-1][: max(0, len(self._jobs) - wanted)])
        # Until one job has shown that the settings work, no others are spent on them.
        while len(self._jobs) < (wanted if joined else 1) and now >= self._resume_at:
            self._submit(has_worked=bool(joined))

    def close(self) -> None:
        self._drop(list(self._jobs))

    def _submit(self, *, has_worked: bool) -> None:
        self._submitted += 1
        name = f"mirdask-{self._submitted}"
        try:
            self._jobs[self._queue.submit(self._job_for(name))] = _Worker(name)
        except RefusedJobError as refusal:
            if not self._jobs:
                self._false_starts += 1
                if not has_worked or self._false_starts > 3 * _MOST_FALSE_STARTS:
                    raise
            # Most often a limit on the user's jobs, which passes.
            self._say_once("refused", f"{refusal} The run goes on, and tries again.")
            self._resume_at = time.monotonic() + _LONGEST_PAUSE
        self._changed(list(self._jobs))

    def _follow(
        self, job_id: str, state: State, present: Collection[str], joined: Collection[str]
    ) -> None:
        job, title = self._jobs[job_id], self._queue.kind.title
        if state.state != job.state.state:
            job.since = time.monotonic()
        job.state, waited = state, time.monotonic() - job.since
        if job.name in joined:
            if job.name not in present or state.state == ENDING:
                self._drop([job_id])
        elif state.state in (ENDING, STUCK):
            self._drop([job_id])
            self._false_start(job_id, state, bool(present), bool(joined))
        elif state.state == PENDING and waited > _UNREMARKABLE_SECONDS and not present:
            why = f" ({state.reason})" if state.reason else ""
            self._say_once(why, f"{title} job {job_id} is pending{why}. Still waiting.")
        elif state.state == RUNNING and waited > _SLOW_START_SECONDS:
            slow = f"{title} job {job_id} runs, but its worker has not connected yet."
            self._say_once("slow", f"{slow}\n{self._queue.tail(job_id)}")

    def _false_start(self, job_id: str, state: State, others_work: bool, has_worked: bool) -> None:
        self._false_starts += 1
        title, why = self._queue.kind.title, f" ({state.reason})" if state.reason else ""
        log = self._queue.tail(job_id)
        if others_work:  # so it is that node's fault, and it will most likely be given again
            self._resume_at = time.monotonic() + min(600, 2 ** min(self._false_starts, 10))
            ended = f"{title} job {job_id} ended before its worker connected{why}."
            self._say_once("false start", f"{ended} The run goes on.\n{log}")
        elif self._false_starts >= _MOST_FALSE_STARTS - (not has_worked) and not self._jobs:
            raise MirdaskError(
                f"{plural(self._false_starts, f'{title} job')} ended before a worker "
                "connected, the "
                f"last being {job_id}{why}. Check the prologue in [cluster], that the nodes see "
                f"this Python, and that they can reach the driver (host or interface).\n{log}"
            )
        elif self._false_starts >= _MOST_FALSE_STARTS:
            self._resume_at = time.monotonic() + _LONGEST_PAUSE

    def _drop(self, job_ids: list[str]) -> None:
        if job_ids:
            self._queue.cancel(job_ids)
            for job_id in job_ids:
                del self._jobs[job_id]
            self._changed(list(self._jobs))

    def _say_once(self, subject: str, message: str) -> None:
        if subject not in self._said:
            self._said.add(subject)
            for line in message.split("\n"):
                self._notify(line)
