"""Applying a function to a list of items: in this process if that is quickest, otherwise on Dask.

Training uses this to fit its folds.
"""

import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from mirdask.cluster import sandbox
from mirdask.cluster.connect import open_engine
from mirdask.cluster.engine import Engine
from mirdask.cluster.options import DaskOptions
from mirdask.errors import MirdaskError
from mirdask.messages import Notify

Item = TypeVar("Item")
Result = TypeVar("Result")

#: Starting a local cluster pays off only if the remaining items would take longer than this.
_WORTH_A_CLUSTER_SECONDS = 12.0
#: The sandbox needs a time limit, but training has none. A week stands in for that.
_CALL_TIMEOUT_SECONDS = 7 * 86_400.0
_POLL_SECONDS = 0.2


@dataclass(frozen=True)
class _Call:
    """The work item that a worker receives: one call of the function on one item."""

    run_id: str
    function: Callable[[Any], Any]
    item: Any
    #: The item's index, by which the results are put back in order.
    position: int


def map_tasks(
    function: Callable[[Item], Result], items: Sequence[Item], options: DaskOptions, notify: Notify
) -> list[Result]:
    """Return `function(item)` for each item, in the order of the items.

    If the user has not chosen where to run, the items are computed in this process for as long as
    the rest looks brief. All other items run in the child processes of an engine, so `function`
    must be importable there.
    """
    results = _map_while_brief(function, items, options) if options.is_default else []
    remaining = items[len(results) :]
    if remaining:
        with open_engine(options, len(remaining), notify) as engine:
            results += _map_on_engine(function, remaining, engine)
    return results


def train_partition(call: _Call) -> list[Any]:
    """Run one call in a child process. Workers run this task, and the dashboard shows its name."""
    try:
        return [sandbox.call(call.run_id, _CALL_TIMEOUT_SECONDS, call.function, call.item)]
    except sandbox.CrashedError as error:
        raise MirdaskError(f"A training process {error}. Try fewer --workers.") from None


def _map_while_brief(
    function: Callable[[Item], Result], items: Sequence[Item], options: DaskOptions
) -> list[Result]:
    """Compute the first items in this process, and stop once a cluster would be quicker."""
    results = []
    started_at = time.monotonic()
    for item in items:
        results.append(function(item))
        seconds_per_item = (time.monotonic() - started_at) / len(results)
        seconds_left = seconds_per_item * (len(items) - len(results))
        if seconds_left > _WORTH_A_CLUSTER_SECONDS and options.local_workers > 1:
            break
    return results


def _map_on_engine(
    function: Callable[[Item], Result], items: Sequence[Item], engine: Engine
) -> list[Result]:
    """Compute all items on the engine. An item whose worker died is submitted again first."""
    waiting = deque(
        _Call(engine.run_id, function, item, position) for position, item in enumerate(items)
    )
    results: dict[int, Result] = {}
    while len(results) < len(items):
        running = len(items) - len(results) - len(waiting)
        batch_size = min(engine.max_in_flight() - running, len(waiting))
        if batch_size > 0:
            engine.submit(train_partition, [waiting.popleft() for _ in range(batch_size)])
        for call, records in engine.poll(_POLL_SECONDS):
            if records is None:
                engine.allow_retry(call.position)
                waiting.appendleft(call)
            else:
                results[call.position] = records[0]
    return [results[position] for position in range(len(items))]
