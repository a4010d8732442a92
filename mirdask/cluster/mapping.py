"""A function over a list of tasks: here when that is quickest, else on Dask."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from mirdask.cluster import sandbox
from mirdask.cluster.connect import open_engine
from mirdask.cluster.options import DaskOptions
from mirdask.errors import MirdaskError
from mirdask.messages import Notify

Item = TypeVar("Item")
Result = TypeVar("Result")

_WORTH_A_CLUSTER_SECONDS = 12.0
_WEEK = 7 * 86_400.0


@dataclass(frozen=True)
class _Call:
    run_id: str
    function: Callable[[Any], Any]
    item: Any
    position: int


def train_partition(call: _Call) -> list[Any]:
    try:
        return [sandbox.call(call.run_id, _WEEK, call.function, call.item)]
    except sandbox.CrashedError as error:
        raise MirdaskError(f"A training process {error}. Try fewer --workers.") from None


def map_tasks(
    function: Callable[[Item], Result], items: Sequence[Item], options: DaskOptions, notify: Notify
) -> list[Result]:
    """Results in order. With no scheduler chosen, work stays here while it looks brief."""
    results: dict[int, Result] = {}
    began = time.monotonic()
    while options.is_default and len(results) < len(items):
        results[len(results)] = function(items[len(results)])
        left = (time.monotonic() - began) / len(results) * (len(items) - len(results))
        if left > _WORTH_A_CLUSTER_SECONDS and options.local_workers > 1:
            break
    waiting = list(range(len(results), len(items)))[::-1]
    if waiting:
        with open_engine(options, len(waiting), notify) as engine:
            while len(results) < len(items):
                room = engine.window() - (len(items) - len(results) - len(waiting))
                if batch := [waiting.pop() for _ in range(min(room, len(waiting)))]:
                    calls = [_Call(engine.run_id, function, items[at], at) for at in batch]
                    engine.submit(train_partition, calls)
                for call, records in engine.poll(0.2):
                    if records is None:
                        engine.allow_retry(call.position)
                        waiting.append(call.position)
                    else:
                        results[call.position] = records[0]
    return [results[position] for position in range(len(items))]
