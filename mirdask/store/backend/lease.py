"""Object stores have no locks, so the holder keeps rewriting a file to show that it lives.

Its age is told by the store's clock alone, since no two machines' clocks need agree.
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
from mirdask.store.backend.folder import Folder, RemoteFolder, new_staged

LOCK = "state/lock"
LEASE_SECONDS = 60.0
_CONDITIONAL_BOTOCORE = (1, 35, 69)
_LOST_RACE = ("PreconditionFailed", "ConditionalRequestConflict")


def busy_error(folder: Folder, detail: str = "") -> MirdaskError:
    return MirdaskError(
        f"Another run is writing to {folder.name}. Wait for it, or choose another OUT.{detail}"
    )


def lost_error(folder: Folder) -> MirdaskError:
    return MirdaskError(
        f"This run has lost its lock on {folder.name}, which was removed or taken over by another "
        "run, so it stops. Run the command again when no other run is writing there."
    )


class _Holder(NamedTuple):
    facts: dict[str, Any]
    #: The ETag, on S3.
    version: str | None


class Lease:
    def __init__(self, folder: RemoteFolder) -> None:
        self._folder, self._token = folder, uuid4().hex
        self._on_s3 = is_s3(folder.location)
        self._done = threading.Event()
        self._renewer = threading.Thread(target=self._renew, daemon=True)

    def __enter__(self) -> Self:
        if self._on_s3:
            _require_conditional_writes()
        if not self._put(None) and not self._is_own(holder := self._holder()):
            if holder and self._is_live(holder):
                detail = f" If that run has died, its lock ends within {LEASE_SECONDS:g} s."
                raise busy_error(self._folder, detail)
            self._put(holder)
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
        if self._token.encode() not in (self._folder.read_if_present(LOCK) or b""):
            raise lost_error(self._folder)

    def is_held(self) -> bool:
        return (holder := self._holder()) is not None and self._is_live(holder)

    def _renew(self) -> None:
        while not self._done.wait(LEASE_SECONDS / 4):
            with suppress(MirdaskError):
                if self._is_own(holder := self._holder()):
                    self._put(holder)

    def _is_own(self, holder: _Holder | None) -> bool:
        return holder is not None and holder.facts.get("token") == self._token

    def _holder(self) -> _Holder | None:
        try:
            # Asked for first, the version can only be too old, which makes a takeover fail.
            version = self._s3("head_object")["ETag"] if self._on_s3 else None
            return _Holder(dict(json.loads(self._folder.read(LOCK))), version)
        except FileNotFoundError:
            return None
        except (ValueError, TypeError):
            return _Holder({}, version)

    def _is_live(self, holder: _Holder) -> bool:
        import psutil

        if holder.facts.get("host") == socket.gethostname():
            try:
                process = psutil.Process(holder.facts["pid"])
                other = abs(process.create_time() - holder.facts["started"]) >= 2
                if other or process.status() == psutil.STATUS_ZOMBIE:
                    return False
            except psutil.NoSuchProcess:
                return False
        try:
            return self._age() <= LEASE_SECONDS
        except FileNotFoundError:
            return False

    def _age(self) -> float:
        if self._on_s3:
            head = self._s3("head_object")
            now = parsedate_to_datetime(head["ResponseMetadata"]["HTTPHeaders"]["date"])
            return float((now - head["LastModified"]).total_seconds())
        folder, probe = self._folder, new_staged()  # a new file's date is the store's time
        folder.write_new(probe, b"")
        try:
            now, then = (folder.filesystem.modified(folder.path(name)) for name in (probe, LOCK))
        except NotImplementedError:
            raise busy_error(folder, f" If that run has died, remove {LOCK} there.") from None
        finally:
            folder.remove(probe)
        return float((now - then).total_seconds())

    def _put(self, replaced: _Holder | None) -> bool:
        """Write the lease unless it has changed. On S3 the store itself decides, in one step."""
        import psutil

        own = {"host": socket.gethostname(), "pid": os.getpid(), "token": self._token}
        # `renewed` makes each version differ, and earlier releases read it.
        times = {"started": psutil.Process().create_time(), "renewed": time.time()}
        folder, data = self._folder, json.dumps(own | times).encode()
        condition = {"IfMatch": replaced.version} if replaced and self._on_s3 else {}

        def put() -> bool:
            try:
                mode = "overwrite" if replaced else "create"
                folder.filesystem.pipe_file(folder.path(LOCK), data, mode=mode, **condition)
            except OSError as error:
                if isinstance(error, FileExistsError) or _code_of(error) in _LOST_RACE:
                    return False
                if not condition or _code_of(error) != "NotImplemented":
                    raise
                folder.filesystem.pipe_file(folder.path(LOCK), data)  # some stores lack If-Match
            return True

        try:
            return with_retries(put, folder.name)
        except FileNotFoundError:
            if not replaced:
                folder.write_new(LOCK, data)  # names a missing bucket
            return not replaced

    def _s3(self, method: str) -> Any:
        bucket, _, key = self._folder.path(LOCK).partition("/")
        call = self._folder.filesystem.call_s3
        return with_retries(lambda: call(method, Bucket=bucket, Key=key), self._folder.name)


def _code_of(error: OSError) -> str | None:
    code: str | None = getattr(error.__cause__, "response", {}).get("Error", {}).get("Code")
    return code


def _require_conditional_writes() -> None:
    import botocore

    if tuple(map(int, botocore.__version__.split(".")[:3])) < _CONDITIONAL_BOTOCORE:
        raise MirdaskError(
            f"botocore {botocore.__version__} cannot write conditionally, so two runs could write "
            'to one OUT. Upgrade it: pip install --upgrade "aiobotocore>=2.16" s3fs'
        )
