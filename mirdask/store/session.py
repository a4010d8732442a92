"""Opening OUT for a run: the lock, recovery, the settings check and the plan."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from mirdask.audio.limits import Limits
from mirdask.corpus.listing import Listing
from mirdask.corpus.track import Track
from mirdask.errors import MirdaskError
from mirdask.job.extraction import ExtractionSettings
from mirdask.store import upkeep
from mirdask.store.folder import Folder
from mirdask.store.lock import writer_lock
from mirdask.store.parts import is_part, recover
from mirdask.store.plan import Plan
from mirdask.store.reader import stored_extras, stored_run
from mirdask.store.records import Outcome
from mirdask.store.run_file import RunFile, library_versions
from mirdask.store.schema import FAILURES, FEATURES, FORMAT_VERSION, Layout, carried_name
from mirdask.store.writer import Writer
from mirdask.text import Notify, count, some


@dataclass(frozen=True)
class ResumeOptions:
    clips: bool = False
    overwrite: bool = False
    retry_failed: bool = False
    prune: bool = False


@contextmanager
def open_session(
    folder: Folder,
    listing: Listing,
    settings: ExtractionSettings,
    limits: Limits,
    options: ResumeOptions,
    notify: Notify,
) -> Iterator["Session"]:
    for table in (FEATURES, FAILURES):
        if foreign := [name for name in folder.sizes(table) if _is_foreign(name)]:
            raise MirdaskError(
                f"{folder.name} holds files that mirdask did not write: {some(foreign, 3)}. "
                "Move them away, or choose another OUT."
            )
    RunFile.read(folder)  # a newer or foreign folder is refused before anything is written to it
    with writer_lock(folder) as check_lock:
        yield Session(folder, listing, settings, limits, options, notify, check_lock)


def _is_foreign(name: str) -> bool:
    return not is_part(name) and not name.rpartition("/")[2].startswith(".")


class Session:
    def __init__(
        self,
        folder: Folder,
        listing: Listing,
        settings: ExtractionSettings,
        limits: Limits,
        options: ResumeOptions,
        notify: Notify,
        check_lock: Callable[[], None],
    ) -> None:
        self._folder, self._listing, self._notify = folder, listing, notify
        recover(folder)
        self._admit(settings, options.overwrite)
        self._run = RunFile(
            FORMAT_VERSION, settings.as_dict(), listing.name, listing.label_from, len(listing)
        )
        refusing = f"{limits.max_seconds:g}:{limits.max_sample_rate}:{limits.max_channels}"
        self.plan = Plan(
            listing,
            folder,
            limits=refusing,
            clips=options.clips,
            retry_failed=options.retry_failed,
            prune=options.prune,
        )
        self._run.versions = library_versions()
        self._run.write(folder)
        stored = stored_extras(folder)
        extras = list(dict.fromkeys([*stored, *map(carried_name, listing.extra_columns)]))
        layout, segments = Layout(settings, extras), list(settings.segments)
        self._writer = Writer(folder, layout, segments, listing.label_from, refusing, check_lock)
        self.pruned = self._prune() if options.prune else 0
        self.relabelled = upkeep.redescribe(
            self._writer, self.plan, listing.label_from, new_columns=extras != stored
        )

    def commit(self, results: Sequence[tuple[Track, Outcome]]) -> None:
        if results:
            replaced = self.plan.parts_holding(track.track_id for track, _ in results)
            self._writer.commit(results, replaced)

    def finish(self) -> None:
        if self._listing.label_from == "tag":
            upkeep.unify_tag_labels(self._writer, self._notify)
        self._writer.finish()
        self._run.complete, self._run.vanished = True, self.plan.vanished - self.pruned
        self._run.write(self._folder)
        changed = self.plan.pending or self.pruned or self.relabelled
        if changed and self._folder.read_if_present(upkeep.SCORES_FILE):
            self._notify("The table has changed since its model and report were made.")

    def _admit(self, settings: ExtractionSettings, overwrite: bool) -> None:
        earlier = (overwrite and RunFile.read(self._folder)) or stored_run(self._folder)
        if earlier is None:
            return
        if overwrite:
            upkeep.clear(self._folder, earlier)
        elif differences := settings.differences(ExtractionSettings.parse(earlier.settings)):
            raise MirdaskError(
                f"{self._folder.name} was made with other settings: {some(differences, 6)}. "
                "Repeat its --job, --features and --segments (`mirdask status` shows them), choose "
                "another OUT, or replace it with --overwrite."
            )
        elif earlier.source not in ("", self._listing.name):
            self._notify(
                f"This OUT was last filled from {earlier.source}. "
                "Tracks with the same id are taken to be the same track."
            )

    def _prune(self) -> int:
        gone = (track_id for _, track_ids in self.plan.gone() for track_id in track_ids)
        if any(track_id.startswith(self._listing.unlisted) for track_id in gone):
            tracks = count(self.plan.vanished, "track")
            self._notify(f"Did not prune {tracks}: some lie in folders that could not be listed.")
            return 0
        upkeep.prune(self._writer, self.plan)
        return self.plan.vanished
