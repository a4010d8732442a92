"""One extraction from start to end."""

import time
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from functools import partial

from mirdask.corpus.listing import Listing, list_source
from mirdask.corpus.options import SourceOptions
from mirdask.corpus.shards import Shard, ShardListing, restrict_to_shard
from mirdask.errors import MirdaskError, UsageError
from mirdask.extraction.alter import Alteration, grow
from mirdask.extraction.dispatch.pool import Work as Work
from mirdask.extraction.dispatch.pool import WorkerPool
from mirdask.extraction.dispatch.progress import ProgressPublisher
from mirdask.extraction.plan.table_update import (
    ResumeOptions,
    TableUpdate,
    UpdateOptions,
    locked,
    prepare_update,
    refuse_other_settings,
)
from mirdask.extraction.result import ExtractionSummary
from mirdask.extraction.worker.track_spec import TrackSpec
from mirdask.features.frames import FrameSettings
from mirdask.files.access import absolute, file_info
from mirdask.files.urls import Location
from mirdask.job.extraction import ExtractionSettings
from mirdask.messages import Notify, Observer
from mirdask.store.backend.control_files import WORKERS, try_write_control_file
from mirdask.store.backend.folder import Folder, LocalFolder, new_staged, open_folder
from mirdask.store.edit.alter import clear_side_tables
from mirdask.store.edit.maintenance import drop_frames
from mirdask.store.format.attachments import clipped_segments
from mirdask.store.format.parts import stored_frame_settings_json
from mirdask.store.format.schema import FEATURES
from mirdask.store.journal import recover
from mirdask.store.reader import Tables, stored_run


def extract_collection(
    source: Location,
    out: Location,
    work: Work,
    reading: SourceOptions,
    resume: ResumeOptions,
    observer: Observer,
    shard: Shard | None = None,
    growth: Alteration | None = None,
) -> ExtractionSummary:
    began, folder = time.monotonic(), open_folder(out)
    if absolute(source) == folder.location:
        raise UsageError("SOURCE and OUT are the same. Give OUT a folder of its own.")
    if file_info(folder.location):
        raise UsageError(
            f"{folder.name} is a file. OUT must be a folder, new or from an earlier run."
        )
    if growth and (resume.overwrite or not stored_run(folder)):
        raise UsageError(
            f"--{growth.action} changes a table, so it needs one in OUT, and no --overwrite."
        )
    work = replace(work, settings=work.settings.loaded())
    if resume.clips and not growth and not clipped_segments(work.settings.as_dict()):
        raise UsageError("--clips writes summaries, and none is chosen. Add --segments lexrank.")
    known = partial(_stored_labels, folder)
    with (
        closing(
            list_source(source, reading, observer.note, folder.location, known_labels=known)
        ) as listing,
        ProgressPublisher(folder, observer) as bulletin,
        WorkerPool(_posting_jobs(work, folder), listing, bulletin) as crew,
        locked(folder),
    ):
        share = restrict_to_shard(listing, shard) if shard else None
        run = _Run(folder, listing, work, resume, observer.note, crew, share)
        try:
            settings = run.grown(growth) if growth else run.admitted()
            run.extract(settings)
        except KeyboardInterrupt:
            begun = any(session.begun for session in run.sessions)
            without = " without --overwrite" if resume.overwrite and begun else ""
            how = f"What was finished is kept. Run the same command{without} to go on."
            raise KeyboardInterrupt(how) from None
        census, plan = Tables(folder).census(), run.sessions[-1].plan
        return ExtractionSummary(
            out=folder.name,
            listed=len(listing),
            processed=min(run.decoded + plan.pending, len(listing)),
            tracks=census.tracks,
            rows=census.rows,
            hours=census.hours,
            with_warnings=census.with_warnings,
            labels=dict(census.labels),
            failures=dict(census.failures),
            relabelled=sum(session.relabelled for session in run.sessions),
            vanished=plan.vanished - run.sessions[-1].pruned,
            pruned=sum(session.pruned for session in run.sessions),
            seconds=time.monotonic() - began,
            out_of_reach=plan.out_of_reach.total(),
            recognised=sum(session.plan.recognised for session in run.sessions),
            shard=str(shard) if shard else None,
        )


@dataclass
class _Run:
    """The steps of an extraction, under OUT's lock."""

    folder: Folder
    listing: Listing
    work: Work
    resume: ResumeOptions
    notify: Notify
    crew: WorkerPool
    share: ShardListing | None
    sessions: list[TableUpdate] = field(default_factory=list)
    decoded: int = 0
    frames: FrameSettings | None = None

    def admitted(self) -> ExtractionSettings:
        settings, frames = self.work.settings, self.work.frames
        recover(self.folder)
        if not self.resume.overwrite and (earlier := stored_run(self.folder)):
            refuse_other_settings(self.folder, settings, earlier)
            settings = settings.with_names_of(ExtractionSettings.stored(earlier.settings))
            if frames and (held := self._stored_frames()) not in (None, frames):
                raise MirdaskError(
                    f"{self.folder.name} has frames with other settings ({held}). Omit --frames "
                    "to keep to those, or change them with --add, --redo or --drop and --frames."
                )
        self.frames = frames
        return self.crew.named(settings)

    def grown(self, growth: Alteration) -> ExtractionSettings:
        recover(self.folder)
        stored, held = Tables(self.folder).settings, self._stored_frames()
        kept, whole = growth.targets(self.work.settings, stored)
        frames = growth.frames_after(self.work.frames, held)
        if untried := whole.unnamed():
            named = self.crew.named(self._trusted(whole.narrowed(untried, whole.segments)))
            whole = replace(whole, features=whole.features | named.features)
        if kept.differences(stored) or whole.differences(stored):
            session = self._session(stored)
            self.decoded = grow(
                self.folder, self.listing, session, self.crew, kept, whole, self._trusted
            )
        if held and (frames != held or (growth.action == "redo" and growth.frames)):
            drop_frames(self.folder)
        self.frames = frames
        return whole

    def extract(self, settings: ExtractionSettings) -> None:
        session, folder = self._session(settings), self.folder
        plan, landmark = session.plan, None
        if plan.pending:
            frames = FrameSettings.model_validate_json(plan.framed) if plan.framed else None
            if frames and isinstance(folder, LocalFolder):
                folder.write_new(staged := new_staged(), b"")
                landmark = folder.path(staged)
            self.crew.run(
                plan.tracks(),
                plan.pending,
                session.commit,
                recipe=TrackSpec(self._trusted(settings), frames, landmark),
                clips=self.resume.clips,
                proven=bool(plan.with_rows),
                ready=session.announce,
            )
        self.crew.close()
        session.finish()
        if self.resume.overwrite:
            clear_side_tables(folder)

    def _trusted(self, settings: ExtractionSettings) -> ExtractionSettings:
        return settings.trusted(self.work.settings)

    def _session(self, settings: ExtractionSettings) -> TableUpdate:
        options = UpdateOptions(self.resume, self.work.limits, self.frames, self.share)
        self.sessions.append(
            prepare_update(
                self.folder, self.listing, settings, options, self.crew.read_digests, self.notify
            )
        )
        return self.sessions[-1]

    def _stored_frames(self) -> FrameSettings | None:
        framed = stored_frame_settings_json(self.folder)
        return FrameSettings.model_validate_json(framed) if framed else None


def _posting_jobs(work: Work, folder: Folder) -> Work:
    return replace(
        work, dask=replace(work.dask, on_jobs=partial(try_write_control_file, folder, WORKERS))
    )


def _stored_labels(folder: Folder) -> set[str]:
    with suppress(MirdaskError):  # no table yet; any other fault is met again when it is opened
        return set(Tables(folder).read(FEATURES, ["label"])["label"].unique().to_pylist())
    return set()
