"""One run's hold on OUT. Whatever can refuse the run comes before the first deletion."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice

from mirdask.audio.limits import Limits
from mirdask.corpus.listing import Listing
from mirdask.corpus.shards import ShardListing
from mirdask.corpus.track import Track
from mirdask.errors import TRANSIENT_REASONS, MirdaskError
from mirdask.extraction.plan.plan import Plan
from mirdask.extraction.plan.renames import ReadDigests
from mirdask.features.frames import FrameSettings
from mirdask.job.extraction import ExtractionSettings
from mirdask.messages import Notify, join_first, plural
from mirdask.store.backend.folder import Folder
from mirdask.store.backend.lock import writer_lock
from mirdask.store.edit import maintenance
from mirdask.store.format.attachments import clipped_segments
from mirdask.store.format.outcomes import Failed, Outcome
from mirdask.store.format.parts import list_parts, with_part
from mirdask.store.format.run_file import RunFile, library_versions
from mirdask.store.format.schema import (
    FAILURES,
    FEATURES,
    FORMAT_VERSION,
    TableSchema,
    extras_of,
    manifest_column_name,
)
from mirdask.store.format.train_outputs import SCORES_FILE, is_train_output, refuse_foreign
from mirdask.store.journal import recover
from mirdask.store.ownership import refuse_clip_collisions, refuse_collisions, refuse_foreign_frames
from mirdask.store.reader import stored_run
from mirdask.store.writer import Writer


@dataclass(frozen=True)
class ResumeOptions:
    clips: bool = False
    overwrite: bool = False
    retry_failed: bool = False
    prune: bool = False
    #: Prune, even if that takes most of the table.
    force_prune: bool = False


@dataclass(frozen=True)
class UpdateOptions:
    """How one update treats OUT, apart from the settings that decide the table's values."""

    resume: ResumeOptions
    limits: Limits
    #: The frames to write. None keeps to the frames that OUT already has.
    frames: FrameSettings | None = None
    #: If the run does only one shard, the listing holds only that shard's tracks.
    shard: ShardListing | None = None


def prepare_update(
    folder: Folder,
    listing: Listing,
    settings: ExtractionSettings,
    options: UpdateOptions,
    read_digests: ReadDigests,
    notify: Notify,
) -> "TableUpdate":
    """Compare the listing with OUT, and return the update that brings OUT up to date.

    The caller holds OUT's lock. `read_digests` is called, and so starts workers, only if some
    tracks may have been renamed.
    """
    return TableUpdate(folder, listing, settings, options, read_digests, notify)


@contextmanager
def locked(folder: Folder) -> Iterator[None]:
    refuse_collisions(folder)
    with writer_lock(folder):
        yield


def refuse_other_settings(folder: Folder, settings: ExtractionSettings, earlier: RunFile) -> None:
    stored = ExtractionSettings.stored(earlier.settings)
    if differences := settings.differences(stored):
        ways = ", or ".join(f"`{flags}`" for flags in _ways_to(settings, stored))
        raise MirdaskError(
            f"{folder.name} was made with other settings: {join_first(differences, 6)}. "
            + (
                f"To change the table and keep the rest, run `mirdask extract` with {ways}. "
                "Otherwise repeat"
                if ways
                else "Repeat"
            )
            + " its --job, --features and --segments (`mirdask status` shows them), choose "
            "another OUT, or replace it with --overwrite."
        )


def _ways_to(settings: ExtractionSettings, stored: ExtractionSettings) -> Iterator[str]:
    if settings.analysis != stored.analysis:
        return
    new, changed, absent = settings.compared_with(stored)
    for action, names in (("add", new), ("redo", changed), ("drop", absent)):
        for section in ("features", "segments"):
            own = [name for kind, name in names if kind == section]
            foreign = {} if action == "drop" else settings.foreign()
            spelled = (
                foreign[k].spelling if (k := f"{section}.{n}") in foreign else n for n in own
            )
            if own:
                yield f"--{action} --{section} {','.join(islice(spelled, 12))}"


class TableUpdate:
    """Stored rows stay as they are until the first commit, which shows that work can be done."""

    def __init__(
        self,
        folder: Folder,
        listing: Listing,
        settings: ExtractionSettings,
        update_options: UpdateOptions,
        read_digests: ReadDigests,
        notify: Notify,
    ) -> None:
        options, limits, share = update_options.resume, update_options.limits, update_options.shard
        frames = update_options.frames
        self._folder, self._listing, self._notify = folder, listing, notify
        self._shard = str(share.shard) if share else None
        self._prunes = options.prune or options.force_prune
        self.begun, self.pruned, self.relabelled, self._spared = False, 0, 0, 0
        recover(folder)
        earlier = (options.overwrite and RunFile.read(folder)) or stored_run(folder)
        parts = [*list_parts(folder, FEATURES), *list_parts(folder, FAILURES)]
        if earlier is None:
            refuse_foreign(folder, [part for part in parts if part.startswith(FEATURES)])
        elif not options.overwrite:
            self._admit(settings, earlier)
        self._clearing = (
            maintenance.Overwrite(folder, earlier) if earlier and options.overwrite else None
        )
        parts = [] if self._clearing else parts
        refusing = f"{limits.max_seconds:g}:{limits.max_sample_rate}:{limits.max_channels}"
        self.plan = Plan(
            listing,
            folder,
            parts,
            read_digests,
            limits=refusing,
            clips=options.clips,
            retry_failed=options.retry_failed,
            prune=self._prunes,
            framed=frames.model_dump_json() if frames else None,
        )
        # Without run.json, only the tracks tell whose table this is.
        if share and not all(map(share.shard.has, self.plan.stored_ids())):
            raise self._other_share("tracks of other shards")
        layout = self._survey(settings, parts)
        self._check_absent(options)
        clipped = clipped_segments(settings.as_dict())
        if options.clips:
            refuse_clip_collisions(folder, self.plan.unclipped(), clipped, self._clearing or ())
        if self.plan.framed:
            refuse_foreign_frames(folder)
        self._writer = Writer(
            folder, layout, clipped, listing.label_from, refusing, self.plan.framed
        )
        self._run = RunFile(
            FORMAT_VERSION, settings.as_dict(), listing.name, listing.label_from, len(listing)
        )
        self._run.versions = library_versions()
        self._run.keep_unknown, self._run.shard = listing.options.keep_unknown, self._shard
        if share:
            self._run.listing = {"total": share.total, "whole": share.whole, "own": share.own}

    def announce(self) -> None:
        """Let `status` see that a run is under way. A table to be overwritten stays whole yet."""
        if not self._clearing:
            self._run.write(self._folder)

    def commit(self, results: Sequence[tuple[Track, Outcome]]) -> None:
        kept = [result for result in results if not self._would_cost_sound_rows(*result)]
        self._spared += len(results) - len(kept)
        if kept:
            self.begin()
            self._writer.commit(kept, self.plan.parts_holding(track.track_id for track, _ in kept))

    def finish(self) -> None:
        self.begin()
        recover(self._folder)  # frames that were staged for a task that was then lost
        if self._listing.label_from == "tag":
            maintenance.unify_tag_labels(
                self._writer, self._listing.options.keep_unknown, self._notify
            )
        self._writer.finish()
        self._run.complete, self._run.vanished = True, self.plan.vanished - self.pruned
        self._run.write(self._folder)
        if self._spared:
            self._notify(
                f"Kept the earlier rows of {plural(self._spared, 'track')} that could not be "
                "processed just now. The next run tries again."
            )
        changed = self.plan.pending or self.pruned or self.relabelled
        if changed and is_train_output(self._folder, SCORES_FILE):
            self._notify("The table has changed since its model and report were made.")

    def begin(self) -> None:
        """Make the changes that need no decoding."""
        if self.begun:
            return
        self.begun = True
        if self._clearing:
            self._clearing.apply(self._run)
        if mended := maintenance.mend_doubles(self._writer, self.plan, self._miscounted):
            self._notify(f"Removed {plural(mended, 'row')} that stood in the tables twice.")
        if self._prunes:
            maintenance.prune(self._writer, self.plan)
            self.pruned = self.plan.vanished
        self.relabelled = maintenance.update_metadata(
            self._writer, self.plan, self._listing.label_from, self._lacking_columns
        )

    def _would_cost_sound_rows(self, track: Track, outcome: Outcome) -> bool:
        passing = isinstance(outcome, Failed) and outcome.reason in TRANSIENT_REASONS
        return passing and self.plan.has_sound_rows(track)

    def _admit(self, settings: ExtractionSettings, earlier: RunFile) -> None:
        refuse_other_settings(self._folder, settings, earlier)
        if earlier.source and earlier.shard != self._shard:
            raise self._other_share(f"shard {earlier.shard}" if earlier.shard else "a whole table")
        if earlier.source not in ("", self._listing.name):
            self._notify(
                f"This OUT was last filled from {earlier.source}. "
                "Tracks with the same id are taken to be the same track."
            )

    def _other_share(self, held: str) -> MirdaskError:
        asked = f"is shard {self._shard}" if self._shard else "has no --shard"
        return MirdaskError(
            f"{self._folder.name} holds {held}, and this run {asked}. Give each shard an OUT of "
            "its own and join them with `mirdask merge`, or replace this one with --overwrite."
        )

    def _survey(self, settings: ExtractionSettings, parts: list[str]) -> TableSchema:
        """Look at every part's footer, and find the columns that the table is to have."""
        footers = {
            part: with_part(self._folder, part, lambda f: (f.schema_arrow, f.metadata.num_rows))
            for part in parts
        }
        carried = {p: extras_of(s) for p, (s, _) in footers.items() if p.startswith(FEATURES)}
        extras = [name for names in carried.values() for name in names]
        taken = TableSchema(settings, []).taken
        extras += (manifest_column_name(name, taken) for name in self._listing.extra_columns)
        layout = TableSchema(settings, dict.fromkeys(extras))
        if others := [
            part for part, (one, _) in footers.items() if not layout.has_settings_of(one)
        ]:
            raise MirdaskError(
                f"{self._folder.name} holds parts with other settings: {join_first(others, 3)}. "
                "Move them away, or start anew with --overwrite."
            )
        self._lacking_columns = [p for p, names in carried.items() if names != layout.extra_columns]
        self._miscounted = [
            part
            for part, (_, rows) in footers.items()
            if rows != self.plan.entries[part] * (len(settings.segments) if part in carried else 1)
            and not (part in carried and settings.has_windows)
        ]
        return layout

    def _check_absent(self, options: ResumeOptions) -> None:
        plan = self.plan
        if plan.out_of_reach:
            tracks = plural(plan.out_of_reach.total(), "track")
            self._notify(
                f"{'Did not prune' if self._prunes else 'Kept'} {tracks} that may only be out of "
                f"reach: {join_first(plan.out_of_reach, 3)}. If they are gone for good, "
                "remove their "
                "empty folders, their links or their lines in the manifest."
            )
        if options.prune and not options.force_prune and 2 * plan.gone_with_rows > plan.with_rows:
            raise MirdaskError(
                f"--prune would remove {plan.gone_with_rows:,} of the table's "
                f"{plural(plan.with_rows, 'track')}, so nothing was changed. Check SOURCE and its "
                "mounts. If that is what you want, use --force-prune."
            )
