"""One extraction from start to end."""

import time
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial

from mirdask.corpus.listing import Listing, list_source
from mirdask.corpus.shards import restrict_to_shard
from mirdask.errors import MirdaskError, UsageError
from mirdask.extraction.alter import AlterationResult, alter_table, stored_frames
from mirdask.extraction.config import RunConfig
from mirdask.extraction.dispatch.pool import WorkerPool
from mirdask.extraction.dispatch.progress import ProgressPublisher
from mirdask.extraction.plan.checks import refuse_other_settings
from mirdask.extraction.plan.options import UpdateOptions
from mirdask.extraction.plan.table_update import TableUpdate, locked, prepare_update
from mirdask.extraction.result import ExtractionSummary
from mirdask.extraction.worker.track_spec import TrackSpec
from mirdask.features.frames import FrameSettings
from mirdask.files.access import absolute, file_info
from mirdask.files.urls import Location
from mirdask.job.extraction import ExtractionSettings
from mirdask.store.backend.control_files import WORKERS, try_write_control_file
from mirdask.store.backend.folder import Folder, LocalFolder, new_staged, open_folder
from mirdask.store.edit.alter import clear_side_tables
from mirdask.store.format.attachments import clipped_segments
from mirdask.store.format.schema import FEATURES
from mirdask.store.journal import recover
from mirdask.store.reader import Tables, stored_run


def extract_collection(source: Location, out: Location, config: RunConfig) -> ExtractionSummary:
    """Bring the tables in `out` up to date with the tracks of `source`."""
    began = time.monotonic()
    folder = open_folder(out)
    notify = config.observer.note

    # 1. Check that the request can work, and load the user's code.
    _check_locations(source, folder, config)
    config = replace(config, settings=config.settings.loaded())
    _check_clips(config)

    # 2. List the source's tracks, with their labels. Nothing is decoded yet.
    known_labels = partial(_stored_labels, folder)
    listing = list_source(
        source, config.source_options, notify, folder.location, known_labels=known_labels
    )
    with (
        closing(listing),
        ProgressPublisher(folder, config.observer) as publisher,
        WorkerPool(_with_status_reporting(config, folder, publisher), listing) as pool,
        locked(folder),
    ):
        shard = restrict_to_shard(listing, config.shard) if config.shard else None
        altered = update = None
        try:
            # 3. Under the lock, finish what a killed run left, and decide the table's settings.
            recover(folder)
            if config.alteration:
                altered = alter_table(folder, listing, shard, config, pool)
                settings, frames = altered.settings, altered.frames
            else:
                settings = pool.find_columns(_settings_to_use(folder, config))
                frames = config.frames

            # 4. Plan: compare the listing with the ledgers, to find the tracks that need work.
            options = UpdateOptions(config.resume, config.limits, frames, shard)
            update = prepare_update(folder, listing, settings, options, pool.read_digests, notify)

            # 5. Process those tracks on the workers, and commit their rows as they arrive.
            process_pending(folder, update, settings, config, pool)

            # 6. Finish: combine the small parts, and mark the run as complete.
            update.finish()
            if config.resume.overwrite:
                clear_side_tables(folder)
        except KeyboardInterrupt:
            raise KeyboardInterrupt(_how_to_resume(config, update)) from None
        return _describe_run(folder, listing, config, altered, update, began)


def process_pending(
    folder: Folder,
    update: TableUpdate,
    settings: ExtractionSettings,
    config: RunConfig,
    pool: WorkerPool,
) -> None:
    """Process the tracks that `update` has planned, commit them, and then stop the workers."""
    plan = update.plan
    if plan.pending:
        frames_json = plan.frame_settings_json
        frames = FrameSettings.model_validate_json(frames_json) if frames_json else None
        spec = TrackSpec(
            settings.with_code_from(config.settings),
            clips=config.resume.clips,
            frames=frames,
            staging_marker=_write_staging_marker(folder) if frames else None,
        )
        pool.process(
            plan.tracks(),
            plan.pending,
            spec,
            update.commit,
            has_succeeded=bool(plan.table_tracks),
            on_ready=update.announce,
        )
    pool.close()


def _check_locations(source: Location, folder: Folder, config: RunConfig) -> None:
    """Refuse an OUT that cannot hold this run's table."""
    if absolute(source) == folder.location:
        raise UsageError("SOURCE and OUT are the same. Give OUT a folder of its own.")
    if file_info(folder.location):
        raise UsageError(
            f"{folder.name} is a file. OUT must be a folder, new or from an earlier run."
        )
    if config.alteration and (config.resume.overwrite or not stored_run(folder)):
        raise UsageError(
            f"--{config.alteration.action} changes a table, so it needs one in OUT, and no "
            "--overwrite."
        )


def _check_clips(config: RunConfig) -> None:
    """Refuse `--clips` without a segment to write. An alteration may use the table's segments."""
    if not config.resume.clips or config.alteration:
        return
    if not clipped_segments(config.settings.as_dict()):
        raise UsageError("--clips writes summaries, and none is chosen. Add --segments lexrank.")


def _settings_to_use(folder: Folder, config: RunConfig) -> ExtractionSettings:
    """Refuse settings that differ from the stored table's, and return the settings to use.

    If the table knows the columns of a user's function, the result has them too.
    """
    earlier = None if config.resume.overwrite else stored_run(folder)
    if earlier is None:
        return config.settings
    refuse_other_settings(folder, config.settings, earlier)
    if config.frames:
        frames = stored_frames(folder)
        if frames is not None and frames != config.frames:
            raise MirdaskError(
                f"{folder.name} has frames with other settings ({frames}). Omit --frames "
                "to keep to those, or change them with --add, --redo or --drop and --frames."
            )
    return config.settings.with_columns_of(ExtractionSettings.stored(earlier.settings))


def _stored_labels(folder: Folder) -> set[str]:
    """Return the labels that OUT already has, which tell whether numbered folders are labels."""
    with suppress(MirdaskError):  # no table yet; any other fault is met again when it is opened
        return set(Tables(folder).read(FEATURES, ["label"])["label"].unique().to_pylist())
    return set()


def _with_status_reporting(
    config: RunConfig, folder: Folder, publisher: ProgressPublisher
) -> RunConfig:
    """Return a configuration that also writes progress and batch jobs to OUT, for `status`."""
    dask = replace(config.dask, on_jobs=partial(try_write_control_file, folder, WORKERS))
    return replace(config, dask=dask, observer=publisher)


def _write_staging_marker(folder: Folder) -> str | None:
    """Write the file by which a worker can tell that it sees OUT, and return its path."""
    if not isinstance(folder, LocalFolder):
        return None
    name = new_staged()
    folder.write_new(name, b"")
    return folder.path(name)


def _how_to_resume(config: RunConfig, update: TableUpdate | None) -> str:
    """Return the message for an interrupted run."""
    has_overwritten = config.resume.overwrite and update is not None and update.begun
    without = " without --overwrite" if has_overwritten else ""
    return f"What was finished is kept. Run the same command{without} to go on."


def _describe_run(
    folder: Folder,
    listing: Listing,
    config: RunConfig,
    altered: AlterationResult | None,
    update: TableUpdate,
    began: float,
) -> ExtractionSummary:
    """Count what the run did and what OUT now holds."""
    counts = Tables(folder).counts()
    processed = update.plan.pending
    updates = [update]
    if altered and altered.update:
        processed += altered.decoded
        updates.append(altered.update)
    return ExtractionSummary(
        out=folder.name,
        listed=len(listing),
        processed=min(processed, len(listing)),
        tracks=counts.tracks,
        rows=counts.rows,
        hours=counts.hours,
        with_warnings=counts.with_warnings,
        labels=dict(counts.labels),
        failures=dict(counts.failures),
        relabelled=sum(each.relabelled for each in updates),
        vanished=update.plan.gone_tracks - update.pruned,
        pruned=sum(each.pruned for each in updates),
        seconds=time.monotonic() - began,
        out_of_reach=update.plan.out_of_reach.total(),
        recognised=sum(each.plan.recognised for each in updates),
        shard=str(config.shard) if config.shard else None,
    )
