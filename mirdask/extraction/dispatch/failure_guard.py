"""Stopping a run early if the user's own code fails on every track."""

from collections.abc import Sequence
from typing import Any

from mirdask.corpus.track import Track
from mirdask.errors import MirdaskError
from mirdask.extraction.dispatch.loop import Commit
from mirdask.messages import Notify, plural
from mirdask.store.format.outcomes import Failed

#: The run stops when the user's code has failed on this many tracks and has worked on none.
MOST_FIRST_FAILURES = 8


class EarlyFailureGuard:
    """Stands between the dispatch loop and the commit, and watches for errors in the user's code.

    A bug in a user's function would mark a whole collection as `crashed`. So the guard holds
    results back while the code has only failed. Once the code has worked on some track, results
    pass straight through, and only the first traceback is shown.
    """

    def __init__(self, commit: Commit, notify: Notify, *, has_succeeded: bool) -> None:
        self._commit = commit
        self._notify = notify
        self._has_succeeded = has_succeeded
        self._has_shown_traceback = False
        self._waiting: list[tuple[Track, Any]] = []

    def commit(self, results: Sequence[tuple[Track, Any]]) -> None:
        """Pass the results on, unless the user's code has so far only failed."""
        if any(not isinstance(outcome, Failed) for _, outcome in results):
            self._has_succeeded = True
        self._waiting += results
        failures = self._code_failures()
        if failures and not self._has_succeeded:
            if len(failures) >= MOST_FIRST_FAILURES:
                self.finish()
            return
        if failures and not self._has_shown_traceback:
            self._has_shown_traceback = True
            track, failed = failures[0]
            self._notify(f"Your code failed on {track.track_id}. Such tracks become `crashed`:")
            for line in (failed.trace or "").splitlines():
                self._notify(line)
        waiting = self._waiting
        self._waiting = []
        self._commit(waiting)

    def finish(self) -> None:
        """Raise MirdaskError if failures are still held back, because the code never worked."""
        failures = self._code_failures()
        if not failures:
            return
        self._waiting = []
        track, failed = failures[0]
        raise MirdaskError(
            f"Your code failed on all of the first {plural(len(failures), 'track')}, so the run "
            f"stopped. Mend it, and run again. On {track.track_id}:\n{failed.trace}"
        )

    def _code_failures(self) -> list[tuple[Track, Failed]]:
        """Return the waiting failures that have a traceback, which only the user's code leaves."""
        return [
            (track, outcome)
            for track, outcome in self._waiting
            if isinstance(outcome, Failed) and outcome.trace
        ]
