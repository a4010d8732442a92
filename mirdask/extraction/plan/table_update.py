"""Bringing OUT up to date with a listing: the planning, the commits and the final tidying.

A run uses this module as follows:

    with locked(folder):
        update = prepare_update(folder, listing, settings, options, read_digests, notify)
        update.announce()
        ...  # process update.plan.tracks(), and call update.commit with each batch of results
        update.finish()
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from mirdask.corpus.listing import Listing
from mirdask.corpus.track import Track
from mirdask.errors import TRANSIENT_REASONS, MirdaskError
from mirdask.extraction.plan import checks
from mirdask.extraction.plan.checks import refuse_other_settings
from mirdask.extraction.plan.metadata_update import update_metadata
from mirdask.extraction.plan.options import UpdateOptions
from mirdask.extraction.plan.plan import Plan, make_plan
from mirdask.extraction.plan.renames import ReadDigests
from mirdask.job.extraction import ExtractionSettings
from mirdask.messages import Notify, join_first, plural
from mirdask.store.backend.folder import Folder
from mirdask.store.backend.lock import writer_lock
from mirdask.store.edit.maintenance import unify_tag_labels
from mirdask.store.edit.overwrite import Overwrite
from mirdask.store.edit.repeats import remove_repeated_rows
from mirdask.store.format.outcomes import Failed, Outcome
from mirdask.store.format.parts import list_all_parts, table_name, with_part
from mirdask.store.format.run_file import RunFile, library_versions
from mirdask.store.format.schema import (
    FEATURES,
    FORMAT_VERSION,
    TableSchema,
    manifest_column_name,
    manifest_columns_of,
)
from mirdask.store.format.train_outputs import SCORES_FILE, is_train_output, refuse_user_files
from mirdask.store.journal import Change, recover
from mirdask.store.ownership import refuse_collisions
from mirdask.store.reader import stored_run
from mirdask.store.writer import Writer


@contextmanager
def locked(folder: Folder) -> Iterator[None]:
    """Hold OUT's lock, after checking that none of the user's files is in mirdask's way."""
    refuse_collisions(folder)
    with writer_lock(folder):
        yield


def prepare_update(
    folder: Folder,
    listing: Listing,
    settings: ExtractionSettings,
    options: UpdateOptions,
    read_digests: ReadDigests,
    notify: Notify,
) -> "TableUpdate":
    """Compare the listing with OUT, and return the update that brings OUT up to date.

    The caller holds OUT's lock. A listing that does not fit OUT is refused here. Nothing in OUT
    changes yet, except that the journal of a killed run is finished. `read_digests` is called, and
    so starts workers, only if some tracks may have been renamed.
    """
    recover(folder)

    # Decide whether the run starts a table, overwrites one or continues one.
    earlier = _earlier_run(folder, options)
    parts = list_all_parts(folder)
    overwrite = None
    if earlier is None:
        refuse_user_files(folder, [part for part in parts if table_name(part) == FEATURES])
    elif options.resume.overwrite:
        overwrite = Overwrite.prepare(folder, earlier)
        parts = []
    else:
        refuse_other_settings(folder, settings, earlier)
        checks.check_earlier_run(folder, earlier, listing, options, notify)

    plan = make_plan(listing, folder, parts, options, read_digests)
    checks.refuse_tracks_of_other_shards(folder, plan, options)
    survey = _survey_parts(folder, parts, listing, settings, plan)
    checks.check_absent_tracks(plan, options, notify)

    writer = Writer(
        folder,
        survey.table_schema,
        label_from=listing.label_from,
        limits=options.recorded_limits,
        frame_settings_json=plan.frame_settings_json,
    )
    clips, frames = writer.attachment_kinds
    if options.resume.clips:
        clips.refuse_collisions(folder, plan.ids_without_clips(), overwrite or ())
    if plan.frame_settings_json:
        frames.refuse_collisions(folder, ())

    run_file = _new_run_file(listing, settings, options)
    return TableUpdate(plan, writer, run_file, survey, overwrite, options.prunes, notify)


def _earlier_run(folder: Folder, options: UpdateOptions) -> RunFile | None:
    """Return the record of the run that made OUT, or None if OUT holds no table.

    An overwriting run opens no part if it has run.json, so that it can replace damaged parts.
    """
    run_file = RunFile.read(folder) if options.resume.overwrite else None
    return run_file or stored_run(folder)


def _new_run_file(
    listing: Listing, settings: ExtractionSettings, options: UpdateOptions
) -> RunFile:
    """Return this run's run.json, marked as incomplete."""
    run_file = RunFile(
        FORMAT_VERSION,
        settings.as_dict(),
        source=listing.name,
        label_from=listing.label_from,
        listed=len(listing),
        versions=library_versions(),
        keep_unknown=listing.options.keep_unknown,
        shard=checks.shard_name(options),
    )
    if shard := options.shard:
        run_file.listing = {"total": shard.total, "whole": shard.whole, "own": shard.own}
    return run_file


class _Survey(NamedTuple):
    """What the footers of OUT's parts show."""

    #: The columns that the table is to have, with the stored and the listed manifest columns.
    table_schema: TableSchema
    #: The parts that must be rewritten to get the manifest columns of `table_schema`.
    parts_lacking_columns: list[str]
    #: The parts whose number of rows does not fit their ledger, so that rows may be repeated.
    miscounted_parts: list[str]


def _survey_parts(
    folder: Folder, parts: list[str], listing: Listing, settings: ExtractionSettings, plan: Plan
) -> _Survey:
    """Read the footer of every part. Raise MirdaskError if a part has other settings."""

    def read_footer(file: pq.ParquetFile) -> tuple[pa.Schema, int]:
        return file.schema_arrow, file.metadata.num_rows

    schemas = {}
    stored_columns = {}
    miscounted_parts = []
    for part in parts:
        schemas[part], row_count = with_part(folder, part, read_footer)
        rows_per_track = 1
        if table_name(part) == FEATURES:
            stored_columns[part] = manifest_columns_of(schemas[part])
            if settings.has_windows:
                continue  # the number of rows depends on each track's length
            rows_per_track = len(settings.segments)
        if row_count != plan.entry_count(part) * rows_per_track:
            miscounted_parts.append(part)

    manifest_columns = [name for names in stored_columns.values() for name in names]
    taken = TableSchema(settings, []).family_columns
    manifest_columns += [manifest_column_name(name, taken) for name in listing.manifest_columns]
    table_schema = TableSchema(settings, dict.fromkeys(manifest_columns))

    other_parts = [
        part for part, schema in schemas.items() if not table_schema.has_settings_of(schema)
    ]
    if other_parts:
        raise MirdaskError(
            f"{folder.name} holds parts with other settings: {join_first(other_parts, 3)}. "
            "Move them away, or start anew with --overwrite."
        )
    lacking = [
        part for part, names in stored_columns.items() if names != table_schema.manifest_columns
    ]
    return _Survey(table_schema, lacking, miscounted_parts)


@dataclass
class TableUpdate:
    """One run's changes to OUT. `prepare_update` makes an update.

    Stored rows stay as they are until `begin`. The first commit calls `begin`, because that commit
    shows that the workers can do their work. A run that cannot start therefore deletes nothing,
    even with --overwrite or --prune. `alter_table` is the exception: it calls `begin` itself,
    because its side tables need the tracks under their final ids.
    """

    plan: Plan
    _writer: Writer
    _run_file: RunFile
    _survey: _Survey
    _overwrite: Overwrite | None
    _prunes: bool
    _notify: Notify
    #: Whether `begin` has been called.
    begun: bool = False
    #: How many tracks were pruned, and how many got new metadata.
    pruned: int = 0
    relabelled: int = 0
    #: How many tracks kept their rows in spite of a transient failure.
    _spared: int = 0

    def announce(self) -> None:
        """Write run.json, so that `status` sees that a run is under way.

        A table that is to be overwritten keeps its own run.json until `begin`.
        """
        if self._overwrite is None:
            self._run_file.write(self._writer.folder)

    def begin(self) -> None:
        """Make the changes that need no decoding. A second call does nothing."""
        if self.begun:
            return
        self.begun = True
        if self._overwrite is not None:
            self._overwrite.apply(self._run_file)
        self._remove_repeated_rows()
        if self._prunes:
            self._prune()
        self.relabelled = update_metadata(
            self._writer, self.plan, self._survey.parts_lacking_columns
        )

    def commit(self, results: Sequence[tuple[Track, Outcome]]) -> None:
        """Store a batch of outcomes in place of what OUT held for their tracks.

        If a file has not changed and cannot be processed just now, its rows are kept.
        """
        to_store = [result for result in results if not self._should_keep_old_rows(*result)]
        self._spared += len(results) - len(to_store)
        if to_store:
            self.begin()
            replaced = self.plan.parts_holding(track.track_id for track, _ in to_store)
            self._writer.commit(to_store, replaced)

    def finish(self) -> None:
        """Unify the labels from tags, combine the small parts, and mark the table as complete."""
        folder = self._writer.folder
        run_file = self._run_file
        self.begin()
        recover(folder)  # removes frames that a worker staged for a task that was then lost
        if run_file.label_from == "tag":
            unify_tag_labels(folder, bool(run_file.keep_unknown), self._notify)
        self._writer.finish()
        run_file.complete = True
        run_file.vanished = self.plan.gone_tracks - self.pruned
        run_file.write(folder)

        if self._spared:
            self._notify(
                f"Kept the earlier rows of {plural(self._spared, 'track')} that could not be "
                "processed just now. The next run tries again."
            )
        has_changed = self.plan.pending or self.pruned or self.relabelled
        if has_changed and is_train_output(folder, SCORES_FILE):
            self._notify("The table has changed since its model and report were made.")

    def _should_keep_old_rows(self, track: Track, outcome: Outcome) -> bool:
        is_transient = isinstance(outcome, Failed) and outcome.reason in TRANSIENT_REASONS
        return is_transient and self.plan.has_usable_rows(track)

    def _remove_repeated_rows(self) -> None:
        """Remove the second copies of tracks that the plan or the survey found."""
        surplus_places = dict(self.plan.surplus_places)
        for part in self._survey.miscounted_parts:
            surplus_places.setdefault(part, set())
        removed = remove_repeated_rows(self._writer.folder, surplus_places)
        if removed:
            self._notify(f"Removed {plural(removed, 'row')} that stood in the tables twice.")

    def _prune(self) -> None:
        """Remove the tracks that are gone from the source, in one journalled step for each part."""
        for part, track_ids in self.plan.gone():
            change = Change(self._writer.folder)
            self._writer.take_out(change, part, track_ids)
            change.apply()
        self.pruned = self.plan.gone_tracks
