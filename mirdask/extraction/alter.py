"""Carrying out `--add`, `--redo` and `--drop` on a stored table.

Only the values that the table lacks are computed. They go into side tables in OUT/state, so that
an interrupted run can resume, and are then joined to the table in one journalled step.
"""

from dataclasses import replace
from typing import NamedTuple

from mirdask.corpus.listing import Listing
from mirdask.corpus.shards import ShardListing
from mirdask.extraction.config import RunConfig
from mirdask.extraction.dispatch.pool import WorkerPool
from mirdask.extraction.plan.alteration import AlteredSettings
from mirdask.extraction.plan.options import UpdateOptions
from mirdask.extraction.plan.table_update import TableUpdate, prepare_update
from mirdask.extraction.worker.track_spec import TrackSpec
from mirdask.features.frames import FrameSettings
from mirdask.job.extraction import ExtractionSettings
from mirdask.store.backend.folder import Folder
from mirdask.store.edit.alter import SIDE_TABLES, clear_side_tables, open_side_table, rewrite_table
from mirdask.store.edit.maintenance import drop_frames
from mirdask.store.format.ledger import stored_frame_settings_json
from mirdask.store.format.parts import list_parts
from mirdask.store.format.schema import FEATURES, TableSchema
from mirdask.store.reader import Tables
from mirdask.store.writer import Writer


class AlterationResult(NamedTuple):
    """The table's settings after an alteration, and the work that the alteration did."""

    settings: ExtractionSettings
    frames: FrameSettings | None
    #: How many tracks were decoded.
    decoded: int
    #: The update that applied renames, new labels and pruning first. None if no rows changed.
    update: TableUpdate | None


def alter_table(
    folder: Folder,
    listing: Listing,
    shard: ShardListing | None,
    config: RunConfig,
    pool: WorkerPool,
) -> AlterationResult:
    """Give the stored tracks the families and segments that `config.alteration` asks for.

    Frames with outdated settings are removed here. The ordinary update that follows writes the
    new frames, and processes the tracks that are new or have changed.
    """
    alteration = config.alteration
    assert alteration
    stored = Tables(folder).settings
    old_frames = stored_frames(folder)
    kept, final = alteration.settings_after(config.settings, stored)
    frames = alteration.frames_after(config.frames, old_frames)
    if functions := final.families_without_columns():
        untried = final.restricted_to(functions, final.segments).with_code_from(config.settings)
        final = replace(final, features=final.features | pool.find_columns(untried).features)

    update = None
    decoded = 0
    if kept.differences(stored) or final.differences(stored):
        options = UpdateOptions(config.resume, config.limits, shard=shard)
        notify = config.observer.note
        update = prepare_update(folder, listing, stored, options, pool.read_digests, notify)
        decoded = _change_rows(folder, AlteredSettings(kept, final), update, config, pool)

    redoes_frames = alteration.action == "redo" and bool(alteration.frames)
    if old_frames and (frames != old_frames or redoes_frames):
        drop_frames(folder)
    return AlterationResult(final, frames, decoded, update)


def stored_frames(folder: Folder) -> FrameSettings | None:
    """Return the settings of the frames that OUT has, or None if it has no frames."""
    text = stored_frame_settings_json(folder)
    return FrameSettings.model_validate_json(text) if text else None


def _change_rows(
    folder: Folder,
    settings: AlteredSettings,
    update: TableUpdate,
    config: RunConfig,
    pool: WorkerPool,
) -> int:
    """Fill the side tables, join them to the table, and return how many tracks were decoded."""
    kept, final = settings
    specs = _side_table_specs(kept, final, config.settings)
    TableSchema(final, [])  # refuses two columns of one name, before anything has changed
    update.begin()
    side_tables: list[Folder | None] = []
    decoded = 0
    for name, spec in zip(SIDE_TABLES, specs, strict=True):
        if spec is None:
            side_tables.append(None)
            continue
        side_table = open_side_table(folder, name, spec.settings)
        side_tables.append(side_table)
        decoded = max(decoded, _fill(side_table, update, pool, spec))
    rewrite_table(folder, kept, final, side_tables)
    clear_side_tables(folder)
    return decoded


def _side_table_specs(
    kept: ExtractionSettings, final: ExtractionSettings, given: ExtractionSettings
) -> list[TrackSpec | None]:
    """Return what to compute for each side table, or None where there is nothing.

    The first side table holds new columns for the rows that stay. The second holds whole new rows.
    """
    new_columns = final.restricted_to(final.features.keys() - kept.features, kept.segments)
    new_rows = final.restricted_to(final.features, final.segments.keys() - kept.segments)
    specs: list[TrackSpec | None] = []
    for settings in (new_columns, new_rows):
        if settings.features and settings.segments:
            specs.append(TrackSpec(settings.with_code_from(given), for_side_table=True))
        else:
            specs.append(None)
    return specs


def _fill(side_table: Folder, update: TableUpdate, pool: WorkerPool, spec: TrackSpec) -> int:
    """Process the stored tracks that the side table still lacks, and return their number."""
    tracks, total = update.plan.tracks_missing_from(side_table)
    writer = Writer(side_table, TableSchema(spec.settings, []))
    if total:
        pool.process(
            tracks,
            total,
            spec,
            lambda results: writer.commit(results, {}),
            has_succeeded=bool(list_parts(side_table, FEATURES)),
            on_ready=update.announce,
        )
    return total
