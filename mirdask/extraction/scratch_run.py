"""An extraction whose table is only a step to something else, and is kept until that is done."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import NamedTuple, Self

from mirdask.corpus.listing import Listing
from mirdask.errors import MirdaskError
from mirdask.extraction.dispatch.pool import Work, WorkerPool
from mirdask.extraction.plan.table_update import (
    ResumeOptions,
    UpdateOptions,
    locked,
    prepare_update,
)
from mirdask.files.access import absolute
from mirdask.files.urls import Location, is_url
from mirdask.job.extraction import ExtractionSettings
from mirdask.messages import Notify, Observer, join_first
from mirdask.store.backend.folder import Folder, open_folder
from mirdask.store.edit import scratch
from mirdask.store.reader import Tables
from mirdask.text import redact


class ScratchLocation(NamedTuple):
    """Where the unfinished work lies."""

    location: Location
    #: Nobody asked for this place, so the run goes on without it if it cannot be had.
    optional: bool = False

    @classmethod
    def of(cls, output: str | None, *inputs: Location) -> Self:
        """Beside the output. Without a place there, in the user's cache, named by the inputs."""
        if output and _has_room_beside(location := absolute(output)):
            return cls(f"{location}.partial")
        names = ascii([redact(absolute(one)) for one in inputs])
        key = hashlib.blake2b(names.encode(), digest_size=8).hexdigest()
        cache = os.environ.get("XDG_CACHE_HOME") or "~/.cache"
        return cls(os.path.join(cache, "mirdask", f"{key}.partial"), optional=True)


def _has_room_beside(location: str) -> bool:
    if is_url(location) or not os.path.exists(location):
        return True
    is_plain = os.path.isfile(location) and not os.path.islink(location)  # /dev/stdout is a link
    return is_plain and os.access(os.path.dirname(location), os.W_OK)


@contextmanager
def scratch_tables(
    interim: ScratchLocation, listing: Listing, work: Work, observer: Observer
) -> Iterator[Tables | None]:
    """The listing's tables, removed when the block ends well. None if an optional place fails."""
    folder, note = open_folder(interim.location), observer.note
    with ExitStack() as stack:
        unlocked = stack.enter_context(ExitStack())
        crew, session = stack.enter_context(WorkerPool(work, listing, observer)), None
        try:
            anew = _is_outdated(folder, listing, work.settings, note)
            # The result must be a fresh run's: without files that are gone, or passing failures.
            options = ResumeOptions(overwrite=anew, retry_failed=True, force_prune=True)
            stack.enter_context(locked(folder))
            session = prepare_update(
                folder,
                listing,
                work.settings,
                UpdateOptions(options, work.limits),
                crew.read_digests,
                note,
            )
        except MirdaskError as error:
            if not interim.optional:
                raise
            note(f"This run cannot be resumed. {str(error).partition('. ')[0]}.")
        if session is None:
            crew.close()
            yield None
            return
        unlocked.callback(scratch.remove_empty_folders, folder)
        plan = session.plan
        try:
            scratch.mark_scratch(folder)
            if done := len(listing) - plan.pending:
                note(f"Resuming: {done:,} of {len(listing):,} tracks are done, in {folder.name}.")
            if plan.pending:
                crew.run(plan.tracks(), plan.pending, session.commit, ready=session.announce)
            crew.close()
            session.finish()
            yield Tables(folder)
        except BaseException as error:
            with suppress(MirdaskError):
                if not scratch.holds_work(folder):
                    scratch.remove_scratch(folder)
                elif isinstance(error, KeyboardInterrupt):
                    kept = f"What was finished is kept in {folder.name}."
                    raise KeyboardInterrupt(f"{kept} Run the same command to go on.") from None
            raise
        scratch.remove_scratch(folder)


def _is_outdated(
    folder: Folder, listing: Listing, settings: ExtractionSettings, notify: Notify
) -> bool:
    if (earlier := scratch.earlier_scratch(folder)) is None:
        return False
    reasons = settings.differences(ExtractionSettings.stored(earlier.settings))
    if earlier.source != listing.name:
        reasons.append(f"it was made from {earlier.source}")
    if reasons:
        notify(
            f"Starting anew, since the work in {folder.name} does not fit: "
            f"{join_first(reasons, 3)}."
        )
    return bool(reasons)
