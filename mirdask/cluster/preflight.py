"""Before any work: do the workers have this mirdask, and can they see the source?"""

import time
from collections.abc import Callable, Sequence
from typing import Any

from mirdask.errors import MirdaskError
from mirdask.files.access import is_readable
from mirdask.messages import describe_error, join_first
from mirdask.text import redact, storable
from mirdask.version import VERSION


def _inspector() -> Callable[[Sequence[str]], tuple[str | None, bool]]:
    """A nested function travels by value, so it also runs where mirdask is missing."""

    def inspect(probes: Sequence[str]) -> tuple[str | None, bool]:
        try:
            import mirdask as theirs
        except ImportError:
            return None, False
        try:
            from mirdask.cluster.preflight import sees_any
        except ImportError:
            return getattr(theirs, "__version__", None), False
        return theirs.__version__, sees_any(probes)

    return inspect


def sees_any(probes: Sequence[str]) -> bool:
    return not probes or any(map(is_readable, probes))


def blind_error(workers: str, probes: Sequence[str]) -> MirdaskError:
    return MirdaskError(
        f"{workers} cannot see the source, for example {storable(redact(probes[0]))}. Mount it "
        "there at the same path, or mend their access to it, then run the command again."
    )


def version_error(workers: str, wanted: str = VERSION) -> MirdaskError:
    return MirdaskError(
        f"This is mirdask {wanted}, but these workers differ: {workers}. "
        "Install the same version on them."
    )


def check_workers(client: Any, probes: Sequence[str], *, wait: float) -> None:
    """With `wait` seconds, a cluster that has no worker by then is an error."""
    deadline = time.monotonic() + wait
    while wait and not client.nthreads():
        if time.monotonic() > deadline:
            address = client.scheduler.address
            raise MirdaskError(
                f"The Dask scheduler at {address} has no workers. "
                f"Start some with `dask worker {address} --nthreads 1 --nworkers N`."
            )
        time.sleep(0.1)
    try:
        replies = client.run(_inspector(), list(probes), on_error="return", callback_timeout=60)
    except TimeoutError:
        raise MirdaskError("Some workers did not answer in 60 s. Check their mounts.") from None
    if replies and all(isinstance(reply, OSError) for reply in replies.values()):
        time.sleep(1)
        if cut_off := replies.keys() & client.nthreads().keys():
            raise MirdaskError(
                f"The workers {join_first(sorted(cut_off), 8)} reach the scheduler, but it "
                "cannot reach "
                "them. Open their ports to it, choose another interface, or use --shard."
            )
    other, blind = [], []
    for address, reply in sorted(replies.items()):
        if isinstance(reply, OSError):
            continue  # it left meanwhile
        if isinstance(reply, Exception):
            other.append(f"{address} ({describe_error(reply)})")
        elif reply[0] != VERSION:
            other.append(f"{address} ({reply[0] or 'not installed'})")
        elif not reply[1]:
            blind.append(address)
    if other:
        raise version_error(join_first(other, 8))
    if blind:
        raise blind_error(f"The workers {join_first(blind, 8)}", probes)
