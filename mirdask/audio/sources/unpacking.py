"""One member of a container to a temporary file. The container stays open for the next."""

import bz2
import copy
import lzma
import os
import tempfile
import zipfile
import zlib
from bisect import bisect_right
from collections.abc import Iterator
from functools import lru_cache
from itertools import accumulate
from typing import IO, Any

from mirdask.audio.limits import Limits
from mirdask.errors import TrackError
from mirdask.files.members import Member, inflating, open_container
from mirdask.files.urls import is_url
from mirdask.messages import describe_error

#: How far a worker can step back in a compressed tar without starting over.
REWIND_BYTES = 512 << 20
_CHUNK = 1 << 20
_AGAIN = "copy or download the archive again"
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError)


def unpack(member: Member, target: IO[bytes], limits: Limits) -> None:
    """What a container says of a member's size is never trusted: the bytes are counted."""
    size = 0
    try:
        container = _container(member.container, member.kind, _version(member.container))
        for chunk in container.chunks(member):
            limits.check_unpacked(size := size + len(chunk))
            if chunk[0] or chunk.strip(b"\0"):
                target.write(chunk)
            else:
                target.seek(size)  # a hole takes no room on the disk
        target.truncate(size)
    except TrackError:
        raise
    except Exception as error:
        _container.cache_clear()
        if isinstance(error, _DAMAGE):
            cause = f"it is damaged in its archive ({describe_error(error)})"
            raise TrackError("undecodable", f"{cause}; {_AGAIN}") from None
        raise


@lru_cache(maxsize=4)
def _container(location: str, kind: str, _: object) -> "_Zip | _Tar | _Parquet":
    file = open_container(location)
    if kind == "zip":
        return _Zip(file)
    return _Tar(file) if kind == "tar" else _Parquet(file, kind.partition(":")[2])


def _version(location: str) -> object:
    """This process may outlive a run, and a container be replaced meanwhile."""
    return None if is_url(location) else os.stat(location).st_mtime_ns


class _Zip:
    def __init__(self, file: IO[bytes]) -> None:
        self._archive = zipfile.ZipFile(file)

    def chunks(self, member: Member) -> Iterator[bytes]:
        entry = self._archive.infolist()[member.place]
        if entry.flag_bits & 1:
            raise TrackError("undecodable", "it is encrypted in its archive; unpack that first")
        try:
            file = self._open(entry)
        except NotImplementedError:
            raise TrackError(
                "undecodable",
                f"its zip compression method ({entry.compress_type}) is unknown; unpack it first",
            ) from None
        # In small steps, since zipfile inflates some methods without any bound.
        yield from iter(lambda: file.read1(1 << 14 if entry.compress_type else _CHUNK), b"")

    def _open(self, entry: zipfile.ZipInfo) -> Any:
        if entry.compress_type != zipfile.ZIP_BZIP2:
            return self._archive.open(entry)
        # A few bytes of bzip2 can hold gigabytes. It has a checksum of its own.
        raw = copy.copy(entry)
        raw.compress_type, raw.file_size = zipfile.ZIP_STORED, entry.compress_size
        del raw.CRC
        return bz2.BZ2File(self._archive.open(raw))


class _Tar:
    """A compressed one is read forwards. Members come in its order, but for small steps back."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._stream, self._reached = file, inflating(file), 0
        self._recent = tempfile.TemporaryFile()  # noqa: SIM115 (it lasts as long as this object)

    def chunks(self, member: Member) -> Iterator[bytes]:
        position, stop = member.place, member.place + member.size
        while position < stop:
            chunk = self._at(position, min(_CHUNK, stop - position))
            if not chunk:
                raise EOFError("the archive ends inside it")
            position += len(chunk)
            yield chunk

    def _at(self, position: int, size: int) -> bytes:
        if self._stream is None:
            self._file.seek(position)
            return self._file.read(size)
        if position < self._reached - REWIND_BYTES:
            self._file.seek(0)
            self._stream, self._reached = inflating(self._file), 0
        if position < self._reached:
            self._recent.seek(offset := position % REWIND_BYTES)
            return self._recent.read(min(size, self._reached - position, REWIND_BYTES - offset))
        while self._reached < position and self._advance(min(_CHUNK, position - self._reached)):
            pass
        return self._advance(size)

    def _advance(self, size: int) -> bytes:
        self._recent.seek(offset := self._reached % REWIND_BYTES)
        chunk: bytes = self._stream.read(min(size, REWIND_BYTES - offset))
        self._reached += self._recent.write(chunk)
        return chunk


class _Parquet:
    """One row group of the column is in memory, since Parquet cannot seek to a row."""

    def __init__(self, file: IO[bytes], column: str) -> None:
        import pyarrow.parquet as pq

        self._file, self._column = pq.ParquetFile(file, pre_buffer=False), column
        groups = map(self._file.metadata.row_group, range(self._file.num_row_groups))
        self._starts = [0, *accumulate(group.num_rows for group in groups)]
        self._group: int | None = None
        self._values: Any = None

    def chunks(self, member: Member) -> Iterator[bytes]:
        group = bisect_right(self._starts, member.place) - 1
        if group != self._group:
            self._group = self._values = None
            rows = self._file.read_row_group(group, [self._column], use_threads=False)
            self._group, self._values = group, rows.column(0)
        value = self._values[member.place - self._starts[group]].as_py()
        if data := value.get("bytes") if isinstance(value, dict) else value:
            yield data
