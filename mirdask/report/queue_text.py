"""The progress of a run and the state of its batch jobs, as lines for a terminal."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from mirdask.messages import format_duration
from mirdask.report.formats import aligned
from mirdask.text import printable


def queue_lines(status: Mapping[str, Any]) -> Iterator[str]:
    """Yield the lines about the queue and the progress, from the dict of `mirdask.status`.

    There are no lines if the run was not submitted to a batch system and is not in progress.
    """
    queue = status["queue"]
    facts = _queue_facts(queue) if queue else []
    if status["progress"]:
        facts.append(("Progress", _progress_text(status["progress"])))
    if not facts:
        return
    yield from aligned(None, facts)
    if queue:
        yield from map(printable, queue["message"].splitlines())
    yield ""


def _queue_facts(queue: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Return a title and a text for the submitted run, its batch jobs and its logs."""
    state = queue["state"]
    if queue["driver"]:
        state += f", driver job {queue['driver']} (round {queue['round']})"
    facts = [("Queue", state)]
    for role in ("driver", "worker"):
        jobs = [job for job in queue["jobs"] if job["role"] == role]
        if jobs:
            facts.append((f"{role.capitalize()} jobs", _count_states(jobs)))
    facts.append(("Logs", queue["logs"]))
    return facts


def _count_states(jobs: Sequence[Mapping[str, Any]]) -> str:
    """Return a text such as "3 running, 1 pending (Resources)"."""
    states = Counter(
        f"{job['state']} ({job['reason']})" if job["reason"] else job["state"] for job in jobs
    )
    return ", ".join(f"{number} {state}" for state, number in states.most_common())


def _progress_text(progress: Mapping[str, Any]) -> str:
    """Return the count of finished tracks, with the speed and the time left once they are known."""
    text = f"{progress['done']:,} of {progress['total']:,} tracks"
    if progress["seconds_left"] is not None:
        time_left = format_duration(progress["seconds_left"])
        text += f", {progress['rate']:,.1f} a second, {time_left} left"
    return text
