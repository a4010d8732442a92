"""Extraction into a scratch table, which makes a long `predict` resumable.

A scratch table is an ordinary OUT that only holds a command's unfinished work. It is removed once
the command has used it.
"""

import hashlib
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import NamedTuple, Self

from mirdask.corpus.listing import Listing
from mirdask.errors import MirdaskError
from mirdask.extraction.config import RunConfig
from mirdask.extraction.dispatch.pool import WorkerPool
from mirdask.extraction.plan.options import ResumeOptions, UpdateOptions
from mirdask.extraction.plan.table_update import TableUpdate, locked, prepare_update
from mirdask.extraction.run import process_pending
from mirdask.files.access import absolute
from mirdask.files.urls import Location, is_url
from mirdask.job.extraction import ExtractionSettings
from mirdask.messages import Notify, join_first
from mirdask.store.backend.folder import Folder, open_folder
from mirdask.store.edit import scratch
from mirdask.store.reader import Tables
from mirdask.text import redact


class ScratchLocation(NamedTuple):
    """Where a scratch table is to be kept."""

    location: Location
    #: True if mirdask chose the place. The run then goes on without it, if it cannot be used.
    optional: bool = False

    @classmethod
    def choose(cls, output: str | None, *inputs: Location) -> Self:
        """Choose a folder beside `output` or, if there is no place for one, in the user's cache.

        A folder in the cache is named by a digest of `inputs`, so the same command finds it again.
        """
        if output:
            location = absolute(output)
            if _can_write_beside(location):
                return cls(f"{location}.partial")
        names = ascii([redact(absolute(path)) for path in inputs])
        key = hashlib.blake2b(names.encode(), digest_size=8).hexdigest()
        cache = os.environ.get("XDG_CACHE_HOME") or "~/.cache"
        return cls(os.path.join(cache, "mirdask", f"{key}.partial"), optional=True)


@contextmanager
def scratch_tables(
    place: ScratchLocation, listing: Listing, config: RunConfig
) -> Iterator[Tables | None]:
    """Extract the listing into a scratch table, and give that table to the `with` block.

    The table is removed when the block ends normally. After an error it stays if it holds any
    work, so that the same call resumes. The block gets None if an optional place cannot be used.
    """
    folder = open_folder(place.location)
    notify = config.observer.note
    with ExitStack() as stack:
        after_unlocking = stack.enter_context(ExitStack())
        pool = stack.enter_context(WorkerPool(config, listing))
        update = None
        try:
            update = _lock_and_prepare(stack, folder, listing, config, pool)
        except MirdaskError as error:
            if not place.optional:
                raise
            cause = str(error).partition(". ")[0]
            notify(f"This run cannot be resumed. {cause}.")
        if update is None:
            pool.close()
            yield None
            return

        after_unlocking.callback(scratch.remove_empty_folders, folder)
        try:
            scratch.mark_scratch(folder)
            if done := len(listing) - update.plan.pending:
                notify(f"Resuming: {done:,} of {len(listing):,} tracks are done, in {folder.name}.")
            process_pending(folder, update, config.settings, config, pool)
            update.finish()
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


def _lock_and_prepare(
    stack: ExitStack, folder: Folder, listing: Listing, config: RunConfig, pool: WorkerPool
) -> TableUpdate:
    """Lock the scratch table until `stack` closes, and plan the work that it still needs."""
    notify = config.observer.note
    is_outdated = _is_outdated(folder, listing, config.settings, notify)
    # The result must equal a fresh run's, with no files that are gone and no transient failures.
    resume = ResumeOptions(overwrite=is_outdated, retry_failed=True, force_prune=True)
    stack.enter_context(locked(folder))
    options = UpdateOptions(resume, config.limits)
    return prepare_update(folder, listing, config.settings, options, pool.read_digests, notify)


def _can_write_beside(location: str) -> bool:
    """Return whether a folder can be made next to an output file."""
    if is_url(location) or not os.path.exists(location):
        return True
    is_plain = os.path.isfile(location) and not os.path.islink(location)  # /dev/stdout is a link
    return is_plain and os.access(os.path.dirname(location), os.W_OK)


def _is_outdated(
    folder: Folder, listing: Listing, settings: ExtractionSettings, notify: Notify
) -> bool:
    """Return whether `folder` holds work with other settings or another source, and say so."""
    earlier = scratch.earlier_scratch(folder)
    if earlier is None:
        return False
    reasons = settings.differences(ExtractionSettings.stored(earlier.settings))
    if earlier.source != listing.name:
        reasons.append(f"it was made from {earlier.source}")
    if reasons:
        why = join_first(reasons, 3)
        notify(f"Starting anew, since the work in {folder.name} does not fit: {why}.")
    return bool(reasons)
