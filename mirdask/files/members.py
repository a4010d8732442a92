"""A file inside a container: how it is named, and opening the container."""

import bz2
import gzip
import io
import lzma
import os
import re
from bisect import bisect_right
from itertools import accumulate, count, takewhile
from typing import IO, Any, NamedTuple, Self

from mirdask.files.filesystems import url_to_filesystem
from mirdask.files.urls import is_url
from mirdask.text import redact

_LOCATION = re.compile(r"([^\0]+)\0(zip|tar|parquet:[^\0]*)\0(\d+)\0(\d+)\0(.*)", re.DOTALL)
_KINDS = re.compile(
    r"\.(?:(?P<zip>zip)|(?P<tar>tar(?:\.(?:gz|bz2|xz|zst))?|tgz|tbz2?|txz)|(?P<parquet>parquet|pq))"
    r"(?:\.001)?\Z",
    re.IGNORECASE,
)
_CHAIN = re.compile(r"(?:zip|tar|parquet)(?:://(.*?))?::(.+)", re.DOTALL)
_REMOTE_BLOCK = 4 << 20


class Member(NamedTuple):
    container: str
    #: `zip`, `tar` or `parquet:COLUMN`.
    kind: str
    #: The entry's number in a zip, the offset of its bytes in a tar, the row in Parquet.
    place: int
    size: int
    name: str

    @classmethod
    def at(cls, location: str) -> Self | None:
        found = "\0" in location and _LOCATION.fullmatch(location)
        return cls(found[1], found[2], int(found[3]), int(found[4]), found[5]) if found else None

    @property
    def location(self) -> str:
        """No path holds a NUL. Locations sort in the order in which a container is best read."""
        return f"{self.container}\0{self.kind}\0{self.place:016}\0{self.size}\0{self.name}"


def shown(location: str) -> str:
    """A location without secrets, and a member's as fsspec spells it."""
    if member := Member.at(location):
        return f"{member.kind.partition(':')[0]}://{member.name}::{redact(member.container)}"
    return redact(location)


def split_chain(location: str) -> tuple[str, str] | None:
    """The name and the container in `zip://NAME::CONTAINER`."""
    found = is_url(location) and _CHAIN.fullmatch(location)
    return ((found[1] or "").strip("/*"), found[2]) if found else None


def container_kind(name: str) -> str | None:
    found = _KINDS.search(name)
    return found.lastgroup if found else None


def without_container_extension(name: str) -> str:
    return _KINDS.sub("", name)


def open_container(location: str) -> IO[bytes]:
    """The container's bytes as a seekable file. `x.zip.001` goes on in `x.zip.002`."""
    if not location.endswith(".001"):
        return _open(location)
    names = (f"{location[:-3]}{number:03}" for number in count(2))
    return io.BufferedReader(
        _Volumes([_open(one) for one in (location, *takewhile(_exists, names))])
    )


def inflating(file: IO[bytes]) -> Any:
    """What a compressed file holds, to be read forwards; None if it is not compressed."""
    head = file.read(10)
    file.seek(0)
    if head.startswith(b"\x1f\x8b"):
        return gzip.GzipFile(fileobj=file)
    if head.startswith(b"BZh") and head.endswith(b"1AY&SY"):
        return bz2.BZ2File(file)
    if head.startswith(b"\xfd7zXZ\0"):
        return lzma.LZMAFile(file)
    if head.startswith(b"\x28\xb5\x2f\xfd"):
        import pyarrow as pa

        return pa.CompressedInputStream(file, "zstd")
    return None


def _open(location: str) -> IO[bytes]:
    if not is_url(location):
        return open(location, "rb")
    filesystem, path = url_to_filesystem(location, use_listings_cache=False)
    file: IO[bytes] = filesystem.open(path, "rb", block_size=_REMOTE_BLOCK)
    return file


def _exists(location: str) -> bool:
    if not is_url(location):
        return os.path.isfile(location)
    filesystem, path = url_to_filesystem(location, use_listings_cache=False)
    return bool(filesystem.exists(path))


class _Volumes(io.RawIOBase):
    def __init__(self, files: list[IO[bytes]]) -> None:
        self._files, self._position = files, 0
        self._starts = [0, *accumulate(file.seek(0, io.SEEK_END) for file in files)]

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = max(0, offset + (0, self._position, self._starts[-1])[whence])
        return self._position

    def readinto(self, buffer: Any) -> int:
        number = min(bisect_right(self._starts, self._position), len(self._files)) - 1
        self._files[number].seek(self._position - self._starts[number])
        data = self._files[number].read(len(buffer))
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)

    def close(self) -> None:
        for file in self._files:
            file.close()
        super().close()
