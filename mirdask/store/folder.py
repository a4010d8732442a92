"""OUT as named blobs, on a local disk or in object storage."""

import os
import shutil
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any
from uuid import uuid4

from mirdask.corpus.places import absolute, filesystem_of, remote_files, with_retries
from mirdask.errors import MirdaskError
from mirdask.text import Location, describe, is_url, redact, storable

STAGING = "state/staging"


class Folder(ABC):
    """Names are relative, with `/`. No name is ever taken for a pattern."""

    def __init__(self, location: str) -> None:
        self.location = location
        self.name = storable(redact(location))

    @abstractmethod
    def path(self, name: str) -> str:
        """What the file system calls a file."""

    @abstractmethod
    def read(self, name: str) -> bytes:
        """Raises FileNotFoundError."""

    @abstractmethod
    def open(self, name: str) -> Any:
        """A seekable binary file. Raises FileNotFoundError."""

    @abstractmethod
    def write(self, name: str, data: bytes) -> None:
        """Readers see the old content or the new, never a part of it."""

    @abstractmethod
    def move(self, source: str, target: str) -> None: ...

    @abstractmethod
    def remove(self, name: str) -> None:
        """Does nothing when there is no such file."""

    @abstractmethod
    def sizes(self, folder: str) -> dict[str, int]:
        """The files directly in a folder, by full name, in order."""

    def write_new(self, name: str, data: bytes) -> None:
        """Write a file that nothing reads yet."""
        self.write(name, data)

    def read_if_present(self, name: str) -> bytes | None:
        try:
            return self.read(name)
        except (FileNotFoundError, NotADirectoryError):
            return None


def open_folder(location: Location) -> Folder:
    resolved = absolute(location)
    return RemoteFolder(resolved) if is_url(resolved) else LocalFolder(resolved)


class LocalFolder(Folder):
    def path(self, name: str) -> str:
        return os.path.join(self.location, name)

    def read(self, name: str) -> bytes:
        with self.open(name) as file:
            return bytes(file.read())

    def open(self, name: str) -> Any:
        try:
            return open(self.path(name), "rb")
        except PermissionError as error:
            raise MirdaskError(f"Cannot read {self.name}/{name}: {describe(error)}.") from None

    def write_new(self, name: str, data: bytes) -> None:
        with self.writing():
            os.makedirs(os.path.dirname(self.path(name)), exist_ok=True)
            try:
                with open(self.path(name), "wb") as file:
                    file.write(data)
                    file.flush()
                    os.fsync(file.fileno())
            except OSError:
                self.remove(name)
                raise

    def write(self, name: str, data: bytes) -> None:
        staged = f"{STAGING}/{uuid4().hex}"
        self.write_new(staged, data)
        self.move(staged, name)

    def move(self, source: str, target: str) -> None:
        with self.writing():
            os.makedirs(os.path.dirname(self.path(target)), exist_ok=True)
            shutil.move(self.path(source), self.path(target))  # clips may be on another disk

    def remove(self, name: str) -> None:
        with self.writing(), suppress(FileNotFoundError):
            os.remove(self.path(name))
        if name.startswith("clips/"):
            with suppress(OSError):
                os.removedirs(os.path.dirname(self.path(name)))

    def sizes(self, folder: str) -> dict[str, int]:
        sizes = {}
        with (
            suppress(FileNotFoundError, NotADirectoryError),
            os.scandir(self.path(folder)) as found,
        ):
            for entry in found:
                with suppress(FileNotFoundError):
                    sizes[f"{folder}/{entry.name}"] = entry.stat().st_size
        return dict(sorted(sizes.items()))

    @contextmanager
    def writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise MirdaskError(
                f"Cannot write to {self.name}: {describe(error)}. Nothing committed is lost. "
                "Free some space or mend the path or its permissions, then run the command again."
            ) from None


class RemoteFolder(Folder):
    def __init__(self, location: str) -> None:
        super().__init__(location)
        self.filesystem, self._root = filesystem_of(location)

    def path(self, name: str) -> str:
        return f"{self._root}/{name}"

    def read(self, name: str) -> bytes:
        return bytes(with_retries(lambda: self.filesystem.cat_file(self.path(name)), self.name))

    def open(self, name: str) -> Any:
        return with_retries(
            lambda: self.filesystem.open(self.path(name), "rb", cache_type="none"), self.name
        )

    def write(self, name: str, data: bytes) -> None:
        try:
            with_retries(lambda: self.filesystem.pipe_file(self.path(name), data), self.name)
        except FileNotFoundError:
            raise MirdaskError(f"Cannot write to {self.name}. Create its bucket first.") from None

    def create(self, name: str, data: bytes) -> bool:
        """Write a file unless it exists. On S3 the store itself decides, in one step."""
        try:
            with_retries(
                lambda: self.filesystem.pipe_file(self.path(name), data, mode="create"), self.name
            )
        except FileExistsError:
            return False
        except FileNotFoundError:
            self.write(name, data)
        return True

    def move(self, source: str, target: str) -> None:
        with_retries(
            lambda: self.filesystem.cp_file(self.path(source), self.path(target)), self.name
        )
        self.remove(source)

    def remove(self, name: str) -> None:
        with suppress(FileNotFoundError):
            with_retries(lambda: self.filesystem.rm_file(self.path(name)), self.name)

    def sizes(self, folder: str) -> dict[str, int]:
        try:
            files = remote_files(f"{self.location}/{folder}", deep=False)
            return {f"{folder}/{name}": facts.size for name, facts in files}
        except FileNotFoundError:
            return {}
