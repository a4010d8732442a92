"""OUT as a set of named files, on a local disk or in object storage."""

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

#: The folder in OUT for everything that only mirdask needs.
STATE = "state"
#: New files are written here, and moved to their place when they are whole.
STAGING = f"{STATE}/staging"
STAGED_PREFIX = f"{STAGING}/mirdask-"


def new_staged() -> str:
    """Return a random name for a new file in the staging folder."""
    return f"{STAGED_PREFIX}{uuid4().hex}"


def is_hidden(name: str) -> bool:
    """Return whether a file's own name starts with a dot, as `.DS_Store` does."""
    return name.rpartition("/")[2].startswith(".")


class Folder(ABC):
    """The files of one OUT. `open_folder` returns the right subclass for a location.

    File names are relative to OUT and use `/`, such as `state/lock`. A name is never treated as a
    glob pattern. Reading a missing file raises FileNotFoundError. Any other fault raises a
    MirdaskError that tells the user what to do.

    A subclass defines the abstract methods, and calls `check_lock` before it changes a table.
    """

    def __init__(self, location: str) -> None:
        #: An absolute path or a URL, which may hold credentials.
        self.location = location
        #: The location as it is shown in messages, without credentials.
        self.name = storable(redact(location))
        #: Raises MirdaskError if the run that writes through this object has lost its lock.
        #: `writer_lock` sets this function.
        self.check_lock: Callable[[], None] = lambda: None

    @abstractmethod
    def path(self, name: str) -> str:
        """Return the path by which the file system knows a file."""

    @abstractmethod
    def read(self, name: str) -> bytes:
        """Return a file's content."""

    @abstractmethod
    def open(self, name: str, stamp: str | None = None) -> Any:
        """Open a file as a seekable binary file, which the caller closes.

        If `stamp` is given and the file has another version, FileNotFoundError is raised.
        """

    @abstractmethod
    def write(self, name: str, data: bytes) -> None:
        """Write or replace a file. Readers see the old content or the new, never a mixture."""

    @abstractmethod
    def move(self, source: str, target: str) -> None:
        """Rename a file, replacing any file called `target`."""

    @abstractmethod
    def remove(self, name: str) -> None:
        """Remove a file. Do nothing if there is no such file."""

    @abstractmethod
    def files(self, folder: str) -> dict[str, FileInfo]:
        """Return the files directly in a sub-folder, by their full names and sorted by name.

        A folder that does not exist has no files.
        """

    def write_new(self, name: str, data: bytes, *, durable: bool = True) -> None:
        """Write a file that a reader may see half-written, which is cheaper than `write`.

        With `durable` false, the content need not survive a power cut.
        """
        self.write(name, data)

    def sync(self, names: Iterable[str]) -> None:  # noqa: B027 (object storage needs no sync)
        """Make the arrival or the removal of these files survive a power cut."""

    def read_if_present(self, name: str) -> bytes | None:
        """Return a file's content, or None if there is no such file."""
        try:
            return self.read(name)
        except FileNotFoundError:
            return None


def open_folder(location: Location) -> Folder:
    """Return the `Folder` for a path or a URL. The folder need not exist, and is not created."""
    resolved = absolute(location)
    return RemoteFolder(resolved) if is_url(resolved) else LocalFolder(resolved)


class LocalFolder(Folder):
    """An OUT on a local disk or a mounted network file system.

    A file is replaced by writing it to the staging folder and renaming it.
    """

    def path(self, name: str) -> str:
        return os.path.join(self.location, name)

    def read(self, name: str) -> bytes:
        with self.open(name) as file, self._reading(name):
            return bytes(file.read())

    def open(self, name: str, stamp: str | None = None) -> Any:
        """Open a file, and check the version of the opened file, which cannot change any more."""
        with self._reading(name):
            file = open(self.path(name), "rb")  # noqa: SIM115 (the caller closes it)
            if stamp in (None, local_file_info(os.fstat(file.fileno())).stamp):
                return file
        file.close()
        raise FileNotFoundError(name)

    def write_new(self, name: str, data: bytes, *, durable: bool = True) -> None:
        """Write a file in place. If that fails, as on a full disk, remove what was written."""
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
        """Stage the content, and then rename it to `name`."""
        staged = new_staged()
        self.write_new(staged, data)
        self.move(staged, name)
        self.sync([name])

    def move(self, source: str, target: str) -> None:
        with self.writing():
            self.make_folder(os.path.dirname(target))
            shutil.move(self.path(source), self.path(target))  # clips may be on another disk

    def remove(self, name: str) -> None:
        """Remove a file. After a clip, also remove the folders that it leaves empty."""
        with self.writing(), suppress(FileNotFoundError):
            os.remove(self.path(name))
        with suppress(OSError):  # the first folder that is not empty ends the loop
            while name.startswith("clips/"):
                name = os.path.dirname(name)
                os.rmdir(self.path(name))

    def files(self, folder: str) -> dict[str, FileInfo]:
        """List a sub-folder, leaving out any file that is removed meanwhile."""
        files = {}
        with (
            suppress(FileNotFoundError),
            self._reading(folder),
            os.scandir(self.path(folder)) as entries,
        ):
            for entry in entries:
                with suppress(FileNotFoundError):
                    files[f"{folder}/{entry.name}"] = local_file_info(entry.stat())
        return dict(sorted(files.items()))

    def sync(self, names: Iterable[str]) -> None:
        with self.writing():
            for folder in {os.path.dirname(name) for name in names}:
                _sync_folder(self.path(folder))

    def make_folder(self, name: str) -> None:
        """Create a sub-folder and its missing parents, so that they survive a power cut."""
        path = os.path.normpath(self.path(name))
        changed_parents = []
        while not os.path.lexists(path):
            path = os.path.dirname(path)
            changed_parents.append(path)
        os.makedirs(self.path(name), exist_ok=True)
        for parent in changed_parents:
            _sync_folder(parent)

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Check the lock, and turn an OSError in the block into a MirdaskError."""
        self.check_lock()
        try:
            yield
        except OSError as error:
            self.check_lock()  # if OUT was removed, the lost lock is the better explanation
            raise MirdaskError(
                f"Cannot write to {self.name}: {describe_error(error)}. Nothing committed is lost. "
                "Free some space or mend the path or its permissions, then run the command again."
            ) from None

    @contextmanager
    def _reading(self, name: str) -> Iterator[None]:
        """Turn an OSError in the block into FileNotFoundError or MirdaskError."""
        try:
            yield
        except OSError as error:
            # NFS calls a file stale when another machine has removed it.
            if error.errno in (errno.ENOENT, errno.ENOTDIR, errno.ESTALE):
                raise FileNotFoundError(name) from None
            raise MirdaskError(
                f"Cannot read {self.name}/{name}: {describe_error(error)}. The file may well be "
                "sound. Check the disk, the mount and the permissions, then run the command again."
            ) from None


def _sync_folder(path: str) -> None:
    """Write a folder's list of files to the disk, if the folder exists and allows that."""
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
    """An OUT in object storage, reached through fsspec. A request that fails is tried again.

    An object appears whole or not at all, so a single file needs no staging. Checking the lock
    costs a request, so only `write` does it. Every change begins by writing its journal that way.
    """

    def __init__(self, location: str) -> None:
        super().__init__(location)
        self.filesystem, self._root = filesystem_of(location)

    def path(self, name: str) -> str:
        return f"{self._root}/{name}"

    def read(self, name: str) -> bytes:
        return bytes(with_retries(lambda: self.filesystem.cat_file(self.path(name)), self.name))

    def open(self, name: str, stamp: str | None = None) -> Any:
        """Open an object without read-ahead, and check its version if the store tells it."""
        file = with_retries(
            lambda: self.filesystem.open(self.path(name), "rb", cache_type="none"), self.name
        )
        if stamp is not None and hasattr(file, "details"):
            info = remote_file_info(with_retries(lambda: file.details, self.name))
            if not _same_version(info.stamp, stamp):
                raise FileNotFoundError(name)
        return file

    def write(self, name: str, data: bytes) -> None:
        self.check_lock()
        self.write_new(name, data)

    def write_new(self, name: str, data: bytes, *, durable: bool = True) -> None:
        """Upload an object without checking the lock."""
        try:
            with_retries(lambda: self.filesystem.pipe_file(self.path(name), data), self.name)
        except FileNotFoundError:
            raise MirdaskError(f"Cannot write to {self.name}. Create its bucket first.") from None

    def move(self, source: str, target: str) -> None:
        """Copy the object and remove the original, because object storage cannot rename."""
        with_retries(
            lambda: self.filesystem.cp_file(self.path(source), self.path(target)), self.name
        )
        self.remove(source)

    def remove(self, name: str) -> None:
        with suppress(FileNotFoundError):
            with_retries(lambda: self.filesystem.rm_file(self.path(name)), self.name)

    def files(self, folder: str) -> dict[str, FileInfo]:
        """List the objects whose keys lie directly below a prefix."""
        try:
            files = remote_files(f"{self.location}/{folder}", deep=False)
            return {f"{folder}/{name}": info for name, info in files}
        except FileNotFoundError:
            return {}


def _same_version(stamp: str, other: str) -> bool:
    """Compare two versions of an object. Some answers of a store quote the ETag and some do not."""
    return stamp.replace('"', "") == other.replace('"', "")
