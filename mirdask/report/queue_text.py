"""A run's progress and its batch jobs, as lines for a terminal."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

from mirdask.messages import format_duration
from mirdask.report.formats import aligned
from mirdask.text import printable


def queue_lines(status: Mapping[str, Any]) -> Iterator[str]:
    facts, queue, progress = [], status["queue"], status["progress"]
    if queue:
        driver = f", driver job {queue['driver']} (round {queue['round']})" * bool(queue["driver"])
        facts.append(("Queue", f"{queue['state']}{driver}"))
        for role in ("driver", "worker"):
            states = Counter(
                f"{job['state']} ({job['reason']})" if job["reason"] else job["state"]
                for job in queue["jobs"]
                if job["role"] == role
            )
            if states:
                jobs = ", ".join(f"{number} {state}" for state, number in states.most_common())
                facts.append((f"{role.capitalize()} jobs", jobs))
        facts.append(("Logs", queue["logs"]))
    if progress:
        text = f"{progress['done']:,} of {progress['total']:,} tracks"
        if progress["seconds_left"] is not None:
            left = format_duration(progress["seconds_left"])
            text += f", {progress['rate']:,.1f} a second, {left} left"
        facts.append(("Progress", text))
    if facts:
        yield from aligned(None, facts)
        yield from map(printable, queue["message"].splitlines() if queue else ())
        yield ""
