"""Watching a user's own code: learning a function's columns, and stopping if it always fails."""

from collections.abc import Callable

from mirdask.corpus.track import Track
from mirdask.errors import MirdaskError
from mirdask.extraction.dispatch.loop import Results
from mirdask.features.user_family import changed_names
from mirdask.messages import Notify, plural
from mirdask.store.format.outcomes import Extracted, Failed, Outcome

#: So many tracks in a row that the code fails on, with none before that it took, stop the run.
MOST_FIRST_FAILURES = 8


class EarlyFailureGuard:
    """Passes outcomes on to `commit`. The first failures wait until the code has worked."""

    def __init__(self, commit: Callable[[Results], None], notify: Notify, *, proven: bool) -> None:
        self._commit, self._notify = commit, notify
        self._held: list[tuple[Track, Outcome]] = []
        self._has_worked, self._has_told = proven, False

    def take(self, results: Results) -> None:
        self._has_worked |= any(isinstance(outcome, Extracted) for _, outcome in results)
        self._held += results
        failures = self._failures()
        if failures and not self._has_worked:
            if len(failures) >= MOST_FIRST_FAILURES:
                self.finish()
            return
        if failures and not self._has_told:
            self._has_told = True
            track, failed = failures[0]
            self._notify(f"Your code failed on {track.track_id}. Such tracks become `crashed`:")
            for line in (failed.trace or "").splitlines():
                self._notify(line)
        held, self._held = self._held, []
        self._commit(held)

    def finish(self) -> None:
        if failures := self._failures():
            self._held = []
            raise MirdaskError(
                f"Your code failed on all of the first {plural(len(failures), 'track')}, so "
                "the run "
                f"stopped. Mend it, and run again. On {failures[0][0].track_id}:\n"
                f"{failures[0][1].trace}"
            )

    def _failures(self) -> list[tuple[Track, Failed]]:
        return [(track, one) for track, one in self._held if isinstance(one, Failed) and one.trace]


def agreed_names(found: list[tuple[str, tuple[str, ...]]]) -> dict[str, tuple[str, ...]]:
    names: dict[str, tuple[str, ...]] = {}
    for family, own in found:
        if set(names.setdefault(family, own)) != set(own):
            raise MirdaskError(f"{changed_names(family, names[family], own)}.")
    return names
