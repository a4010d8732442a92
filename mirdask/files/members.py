"""Naming a file inside a container, and opening containers.

A member is written in two ways. Users read and write a chain, `zip://rock/1.mp3::all.zip`. The
code passes around `Member.location`, which also says where in the container the member is, so
that a worker can read it without searching.
"""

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

_MEMBER_LOCATION = re.compile(
    r"([^\0]+)\0(zip|tar|parquet:[^\0]*)\0(\d+)\0(\d+)\0(.*)", flags=re.DOTALL
)
#: The name of the group that matches is the kind of the container.
_CONTAINER_EXTENSION = re.compile(
    r"\.(?:(?P<zip>zip)|(?P<tar>tar(?:\.(?:gz|bz2|xz|zst))?|tgz|tbz2?|txz)|(?P<parquet>parquet|pq))"
    r"(?:\.001)?\Z",
    re.IGNORECASE,
)
_CONTAINER_CHAIN = re.compile(r"(?:zip|tar|parquet)(?:://(.*?))?::(.+)", re.DOTALL)
_REMOTE_BLOCK_BYTES = 4 << 20


class Member(NamedTuple):
    """A file inside a container, with all that is needed to read it directly."""

    #: The path or URL of the container.
    container: str
    #: `zip`, `tar` or `parquet:COLUMN`.
    kind: str
    #: The number of the entry in a zip, the offset of the bytes in a tar, or the row in Parquet.
    place: int
    #: The size in bytes. In Parquet it is the mean size of a row.
    size: int
    #: The path inside the container.
    name: str

    @classmethod
    def at(cls, location: str) -> Self | None:
        """Parse a `Member.location`. Return None for a plain path or URL."""
        if "\0" not in location:
            return None
        match = _MEMBER_LOCATION.fullmatch(location)
        if not match:
            return None
        container, kind, place, size, name = match.groups()
        return cls(container, kind, int(place), int(size), name)

    @property
    def location(self) -> str:
        """Return the member as one string, which can stand wherever a path or URL can.

        The fields are joined by NUL, which no path contains. `place` is padded with zeros, so
        that sorted locations read each container from front to back.
        """
        return f"{self.container}\0{self.kind}\0{self.place:016}\0{self.size}\0{self.name}"


def shown(location: str) -> str:
    """Return a location as users see it: without credentials, and a member as a chain."""
    member = Member.at(location)
    if member is None:
        return redact(location)
    protocol = member.kind.partition(":")[0]
    return f"{protocol}://{member.name}::{redact(member.container)}"


def split_chain(location: str) -> tuple[str, str] | None:
    """Split `zip://NAME::CONTAINER` into NAME and CONTAINER. Return None for other locations.

    The protocol may also be `tar` or `parquet`. NAME is a member, a folder in the container, or ""
    for the whole container.
    """
    if not is_url(location):
        return None
    match = _CONTAINER_CHAIN.fullmatch(location)
    if not match:
        return None
    return (match[1] or "").strip("/*"), match[2]


def container_kind(name: str) -> str | None:
    """Return `zip`, `tar` or `parquet` according to a file's extension, or None for any other."""
    match = _CONTAINER_EXTENSION.search(name)
    return match.lastgroup if match else None


def without_container_extension(name: str) -> str:
    """Turn `rock.tar.gz` into `rock`. Other extensions stay."""
    return _CONTAINER_EXTENSION.sub("", name)


def open_container(location: str) -> IO[bytes]:
    """Open a local or remote container as a seekable binary file.

    An archive that was cut into volumes is opened by its first one: `x.zip.001` continues in
    `x.zip.002`, and so on for as long as the next volume exists.
    """
    if not location.endswith(".001"):
        return _open(location)
    stem = location.removesuffix("001")
    later_volumes = takewhile(_exists, (f"{stem}{number:03}" for number in count(2)))
    files = [_open(volume) for volume in (location, *later_volumes)]
    return io.BufferedReader(_JoinedVolumes(files))


def inflating(file: IO[bytes]) -> Any:
    """Return a stream that decompresses `file`, or None if `file` is not compressed.

    gzip, bzip2, xz and zstd are recognised by their first bytes. `file` must be at its start,
    and the stream should only be read forwards.
    """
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
    """Open one local or remote file for reading."""
    if not is_url(location):
        return open(location, "rb")
    filesystem, path = url_to_filesystem(location, use_listings_cache=False)
    file: IO[bytes] = filesystem.open(path, "rb", block_size=_REMOTE_BLOCK_BYTES)
    return file


def _exists(location: str) -> bool:
    """Tell whether a local or remote file exists."""
    if not is_url(location):
        return os.path.isfile(location)
    filesystem, path = url_to_filesystem(location, use_listings_cache=False)
    return bool(filesystem.exists(path))


class _JoinedVolumes(io.RawIOBase):
    """The volumes of a split archive, read as one file. Closing it closes all volumes."""

    def __init__(self, files: list[IO[bytes]]) -> None:
        self._files = files
        self._position = 0
        #: The offset at which each volume starts, followed by the total size.
        self._starts = [0, *accumulate(file.seek(0, io.SEEK_END) for file in files)]

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        origins = {io.SEEK_SET: 0, io.SEEK_CUR: self._position, io.SEEK_END: self._starts[-1]}
        self._position = max(0, origins[whence] + offset)
        return self._position

    def readinto(self, buffer: Any) -> int:
        """Fill `buffer` from the volume at the current position, stopping at that volume's end."""
        number = min(bisect_right(self._starts, self._position), len(self._files)) - 1
        volume = self._files[number]
        volume.seek(self._position - self._starts[number])
        data = volume.read(len(buffer))
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)

    def close(self) -> None:
        for file in self._files:
            file.close()
        super().close()
