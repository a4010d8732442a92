"""The lock of an OUT in object storage.

Object storage has no locks. So the run that holds OUT keeps rewriting a file, the lease, to show
that it is alive, and another run may take over a lease that has grown old. A lease's age is
measured by the store's clock alone, because the clocks of two machines need not agree.
"""

import json
import os
import socket
import threading
import time
from contextlib import suppress
from email.utils import parsedate_to_datetime
from typing import Any, NamedTuple, Self
from uuid import uuid4

from mirdask.errors import MirdaskError
from mirdask.files.access import is_s3, with_retries
from mirdask.store.backend.folder import STATE, Folder, RemoteFolder, new_staged

#: The file of the lease, and on a local disk the file that the kernel locks.
LOCK = f"{STATE}/lock"
#: A lease that was not rewritten for this long has expired.
LEASE_SECONDS = 60.0
_RENEWALS_PER_LEASE = 4
#: Two readings of one process's start time can differ by less than this.
_START_TIME_TOLERANCE_S = 2
#: The first version of botocore that can write an object only if its ETag matches.
_CONDITIONAL_BOTOCORE = (1, 35, 69)
#: S3's error codes for a conditional write that another writer came before.
_LOST_RACE = ("PreconditionFailed", "ConditionalRequestConflict")


def busy_error(folder: Folder, detail: str = "") -> MirdaskError:
    """Return the error that another run holds OUT's lock."""
    return MirdaskError(
        f"Another run is writing to {folder.name}. Wait for it, or choose another OUT.{detail}"
    )


def lost_error(folder: Folder) -> MirdaskError:
    """Return the error that this run held OUT's lock and has lost it."""
    return MirdaskError(
        f"This run has lost its lock on {folder.name}, which was removed or taken over by another "
        "run, so it stops. Run the command again when no other run is writing there."
    )


class _Holder(NamedTuple):
    """A lease file as it was read, which says who holds the lease."""

    #: The file's JSON object, as `Lease._content` writes it. It is empty if the file is damaged.
    values: dict[str, Any]
    #: The file's ETag on S3, and None in other stores.
    version: str | None


class Lease:
    """One run's claim to an OUT in object storage. Use it as a context manager.

    Entering takes the lease, or raises MirdaskError if a live run holds it. A thread then renews
    the lease until the block ends. A random token in the file tells this lease from any other.
    """

    def __init__(self, folder: RemoteFolder) -> None:
        self._folder = folder
        self._token = uuid4().hex
        self._on_s3 = is_s3(folder.location)
        self._done = threading.Event()
        self._renewer = threading.Thread(target=self._renew, daemon=True)

    def __enter__(self) -> Self:
        if self._on_s3:
            _require_conditional_writes()
        if not self._put(None):
            self._take_over()
        # Not every store writes conditionally, so read back who won.
        if not self._is_own(self._holder()):
            raise busy_error(self._folder)
        self._renewer.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._renewer.join()
        with suppress(MirdaskError):
            self.check()
            self._folder.remove(LOCK)

    def check(self) -> None:
        """Raise MirdaskError if this run does not hold the lease any more."""
        if self._token.encode() not in (self._folder.read_if_present(LOCK) or b""):
            raise lost_error(self._folder)

    def is_held(self) -> bool:
        """Return whether any live run holds the lease."""
        holder = self._holder()
        return holder is not None and self._is_live(holder)

    def _take_over(self) -> None:
        """Replace the existing lease, or raise MirdaskError if its holder is alive."""
        holder = self._holder()
        if self._is_own(holder):
            return  # the write succeeded, and only its retry found the file there
        if holder and self._is_live(holder):
            detail = f" If that run has died, its lock ends within {LEASE_SECONDS:g} s."
            raise busy_error(self._folder, detail)
        self._put(holder)

    def _renew(self) -> None:
        """Keep rewriting the lease while it is this run's. This runs in its own thread."""
        while not self._done.wait(LEASE_SECONDS / _RENEWALS_PER_LEASE):
            with suppress(MirdaskError):
                holder = self._holder()
                if self._is_own(holder):
                    self._put(holder)

    def _is_own(self, holder: _Holder | None) -> bool:
        return holder is not None and holder.values.get("token") == self._token

    def _holder(self) -> _Holder | None:
        """Read the lease file. Return None if there is none."""
        try:
            # The version is read before the content, so it can only be too old. A takeover with
            # too old a version fails, which is safe.
            version = self._call_s3("head_object")["ETag"] if self._on_s3 else None
            return _Holder(dict(json.loads(self._folder.read(LOCK))), version)
        except FileNotFoundError:
            return None
        except (ValueError, TypeError):
            return _Holder({}, version)

    def _is_live(self, holder: _Holder) -> bool:
        """Return whether a lease has not expired, and its process is not known to be dead."""
        if holder.values.get("host") == socket.gethostname() and _has_died(holder):
            return False
        try:
            return self._age() <= LEASE_SECONDS
        except FileNotFoundError:
            return False

    def _age(self) -> float:
        """Return the seconds since the lease was written, by the store's clock."""
        if self._on_s3:
            head = self._call_s3("head_object")
            now = parsedate_to_datetime(head["ResponseMetadata"]["HTTPHeaders"]["date"])
            return float((now - head["LastModified"]).total_seconds())
        # Other stores do not tell their time, but it is the date of a file that was just written.
        folder = self._folder
        probe = new_staged()
        folder.write_new(probe, b"")
        try:
            now = folder.filesystem.modified(folder.path(probe))
            written = folder.filesystem.modified(folder.path(LOCK))
        except NotImplementedError:
            raise busy_error(folder, f" If that run has died, remove {LOCK} there.") from None
        finally:
            folder.remove(probe)
        return float((now - written).total_seconds())

    def _content(self) -> bytes:
        """Return the content of this run's lease file. `ownership` relies on `host` being first."""
        import psutil

        values = {
            "host": socket.gethostname(),
            "pid": os.getpid(),
            "token": self._token,
            "started": psutil.Process().create_time(),
            # This gives each renewal another ETag. Earlier releases also judge a lease by it.
            "renewed": time.time(),
        }
        return json.dumps(values).encode()

    def _put(self, replaced: _Holder | None) -> bool:
        """Write the lease in place of `replaced`, or where there is none if `replaced` is None.

        Returns False if the file is not as expected, because another run came first. On S3 the
        store itself checks that, in the same step as the write.
        """
        folder = self._folder
        data = self._content()
        mode = "overwrite" if replaced else "create"
        condition = {"IfMatch": replaced.version} if replaced and self._on_s3 else {}

        def put() -> bool:
            try:
                folder.filesystem.pipe_file(folder.path(LOCK), data, mode=mode, **condition)
            except OSError as error:
                if isinstance(error, FileExistsError) or _s3_error_code(error) in _LOST_RACE:
                    return False
                if not condition or _s3_error_code(error) != "NotImplemented":
                    raise
                folder.filesystem.pipe_file(folder.path(LOCK), data)  # some stores lack If-Match
            return True

        try:
            return with_retries(put, folder.name)
        except FileNotFoundError:
            if replaced:
                return False  # the lease was removed meanwhile
            folder.write_new(LOCK, data)  # if the bucket is missing, this raises a clear error
            return True

    def _call_s3(self, method: str) -> Any:
        """Make an S3 request about the lease file, and return the answer."""
        bucket, _, key = self._folder.path(LOCK).partition("/")
        call = self._folder.filesystem.call_s3
        return with_retries(lambda: call(method, Bucket=bucket, Key=key), self._folder.name)


def _has_died(holder: _Holder) -> bool:
    """Return whether the process that wrote a lease on this machine has ended."""
    import psutil

    try:
        process = psutil.Process(holder.values["pid"])
        start_difference = abs(process.create_time() - holder.values["started"])
        pid_was_reused = start_difference >= _START_TIME_TOLERANCE_S
        return bool(pid_was_reused or process.status() == psutil.STATUS_ZOMBIE)
    except psutil.NoSuchProcess:
        return True


def _s3_error_code(error: OSError) -> str | None:
    """Return the code of the S3 error that s3fs turned into this OSError, if there was one."""
    code: str | None = getattr(error.__cause__, "response", {}).get("Error", {}).get("Code")
    return code


def _require_conditional_writes() -> None:
    """Raise MirdaskError if botocore is too old to keep two runs from taking one lease."""
    import botocore

    if tuple(map(int, botocore.__version__.split(".")[:3])) < _CONDITIONAL_BOTOCORE:
        raise MirdaskError(
            f"botocore {botocore.__version__} cannot write conditionally, so two runs could write "
            'to one OUT. Upgrade it: pip install --upgrade "aiobotocore>=2.16" s3fs'
        )
