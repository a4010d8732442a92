"""OUT as named blobs, on a local disk or in object storage."""

import errno
import os
import shutil
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any
from uuid import uuid4

from mirdask.errors import MirdaskError
from mirdask.files.access import (
    FileInfo,
    absolute,
    filesystem_of,
    local_file_info,
    remote_file_info,
    remote_files,
    with_retries,
)
from mirdask.files.urls import Location, is_url
from mirdask.messages import describe_error
from mirdask.text import redact, storable

STAGING = "state/staging"


def new_staged() -> str:
    return f"{STAGING}/mirdask-{uuid4().hex}"


class Folder(ABC):
    """Names are relative, with `/`. No name is ever taken for a pattern."""

    def __init__(self, location: str) -> None:
        self.location = location
        self.name = storable(redact(location))
        #: Raises if the run that writes through this object has lost its lock.
        self.check_lock: Callable[[], None] = lambda: None

    @abstractmethod
    def path(self, name: str) -> str:
        """What the file system calls a file."""

    @abstractmethod
    def read(self, name: str) -> bytes:
        """Raises FileNotFoundError."""

    @abstractmethod
    def open(self, name: str, stamp: str | None = None) -> Any:
        """A seekable binary file. Raises FileNotFoundError, also if it has another stamp by now."""

    @abstractmethod
    def write(self, name: str, data: bytes) -> None:
        """Readers see the old content or the new, never a part of it."""

    @abstractmethod
    def move(self, source: str, target: str) -> None: ...

    @abstractmethod
    def remove(self, name: str) -> None:
        """Does nothing when there is no such file."""

    @abstractmethod
    def files(self, folder: str) -> dict[str, FileInfo]:
        """The files directly in a folder, by full name, in order."""

    def write_new(self, name: str, data: bytes, *, durable: bool = True) -> None:
        """Write a file that no reader needs whole yet."""
        self.write(name, data)

    def sync(self, names: Iterable[str]) -> None:  # noqa: B027 (an object store needs none)
        """Make the arrival or the removal of these files outlast a power cut."""

    def read_if_present(self, name: str) -> bytes | None:
        try:
            return self.read(name)
        except FileNotFoundError:
            return None


def open_folder(location: Location) -> Folder:
    resolved = absolute(location)
    return RemoteFolder(resolved) if is_url(resolved) else LocalFolder(resolved)


class LocalFolder(Folder):
    def path(self, name: str) -> str:
        return os.path.join(self.location, name)

    def read(self, name: str) -> bytes:
        with self.open(name) as file, self._reading(name):
            return bytes(file.read())

    def open(self, name: str, stamp: str | None = None) -> Any:
        with self._reading(name):
            file = open(self.path(name), "rb")  # noqa: SIM115 (the caller closes it)
            if stamp in (None, local_file_info(os.fstat(file.fileno())).stamp):
                return file
        file.close()
        raise FileNotFoundError(name)

    def write_new(self, name: str, data: bytes, *, durable: bool = True) -> None:
        with self.writing():
            self.make_folder(os.path.dirname(name))
            try:
                with open(self.path(name), "wb") as file:
                    file.write(data)
                    if durable:
                        file.flush()
                        os.fsync(file.fileno())
            except OSError:
                self.remove(name)
                raise

    def write(self, name: str, data: bytes) -> None:
        self.write_new(staged := new_staged(), data)
        self.move(staged, name)
        self.sync([name])

    def move(self, source: str, target: str) -> None:
        with self.writing():
            self.make_folder(os.path.dirname(target))
            shutil.move(self.path(source), self.path(target))  # clips may be on another disk

    def remove(self, name: str) -> None:
        with self.writing(), suppress(FileNotFoundError):
            os.remove(self.path(name))
        while name.startswith("clips/"):
            try:
                os.rmdir(self.path(name := os.path.dirname(name)))
            except OSError:
                break

    def files(self, folder: str) -> dict[str, FileInfo]:
        files = {}
        with (
            suppress(FileNotFoundError),
            self._reading(folder),
            os.scandir(self.path(folder)) as found,
        ):
            for entry in found:
                with suppress(FileNotFoundError):
                    files[f"{folder}/{entry.name}"] = local_file_info(entry.stat())
        return dict(sorted(files.items()))

    def sync(self, names: Iterable[str]) -> None:
        with self.writing():
            for folder in {os.path.dirname(name) for name in names}:
                _sync_folder(self.path(folder))

    def make_folder(self, name: str) -> None:
        path, new = os.path.normpath(self.path(name)), []
        while not os.path.lexists(path):
            new.append(path := os.path.dirname(path))
        os.makedirs(self.path(name), exist_ok=True)
        for parent in new:
            _sync_folder(parent)

    @contextmanager
    def writing(self) -> Iterator[None]:
        self.check_lock()
        try:
            yield
        except OSError as error:
            self.check_lock()
            raise MirdaskError(
                f"Cannot write to {self.name}: {describe_error(error)}. Nothing committed is lost. "
                "Free some space or mend the path or its permissions, then run the command again."
            ) from None

    @contextmanager
    def _reading(self, name: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            # NFS calls a file stale when another machine has removed it.
            if error.errno in (errno.ENOENT, errno.ENOTDIR, errno.ESTALE):
                raise FileNotFoundError(name) from None
            raise MirdaskError(
                f"Cannot read {self.name}/{name}: {describe_error(error)}. The file may well "
                "be sound. "
                "Check the disk, the mount and the permissions, then run the command again."
            ) from None


def _sync_folder(path: str) -> None:
    try:
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:  # some file systems cannot sync a folder, and need not
        if error.errno not in (errno.ENOENT, errno.EACCES, errno.EINVAL, errno.ENOTSUP):
            raise


class RemoteFolder(Folder):
    def __init__(self, location: str) -> None:
        super().__init__(location)
        self.filesystem, self._root = filesystem_of(location)

    def path(self, name: str) -> str:
        return f"{self._root}/{name}"

    def read(self, name: str) -> bytes:
        return bytes(with_retries(lambda: self.filesystem.cat_file(self.path(name)), self.name))

    def open(self, name: str, stamp: str | None = None) -> Any:
        file = with_retries(
            lambda: self.filesystem.open(self.path(name), "rb", cache_type="none"), self.name
        )
        if stamp is not None and hasattr(file, "details"):
            found = remote_file_info(with_retries(lambda: file.details, self.name))
            if not _same_object(found.stamp, stamp):
                raise FileNotFoundError(name)
        return file

    def write(self, name: str, data: bytes) -> None:
        self.check_lock()
        self.write_new(name, data)

    def write_new(self, name: str, data: bytes, *, durable: bool = True) -> None:
        try:
            with_retries(lambda: self.filesystem.pipe_file(self.path(name), data), self.name)
        except FileNotFoundError:
            raise MirdaskError(f"Cannot write to {self.name}. Create its bucket first.") from None

    def move(self, source: str, target: str) -> None:
        with_retries(
            lambda: self.filesystem.cp_file(self.path(source), self.path(target)), self.name
        )
        self.remove(source)

    def remove(self, name: str) -> None:
        with suppress(FileNotFoundError):
            with_retries(lambda: self.filesystem.rm_file(self.path(name)), self.name)

    def files(self, folder: str) -> dict[str, FileInfo]:
        try:
            files = remote_files(f"{self.location}/{folder}", deep=False)
            return {f"{folder}/{name}": facts for name, facts in files}
        except FileNotFoundError:
            return {}


def _same_object(stamp: str, other: str) -> bool:
    return stamp.replace('"', "") == other.replace('"', "")  # not every answer quotes an ETag
