"""Copying one member of an archive to a file.

An archive is a zip file, a tar file, or a Parquet file with audio in one column. Each kind has a
reader whose method `chunks` yields the bytes of a member. The last few archives stay open,
because the next track usually comes from the same archive.
"""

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

#: How far a reader can step back in a compressed tar file without starting from its beginning.
REWIND_BYTES = 512 << 20
_CHUNK_BYTES = 1 << 20
#: `zipfile` decompresses some methods without any bound on the output, so it gets small steps.
_COMPRESSED_ZIP_CHUNK_BYTES = 1 << 14
_ZIP_ENCRYPTED_FLAG = 0x01
#: The errors that mean a damaged archive, as opposed to a failure of the disk or the network.
_DAMAGE_ERRORS = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError)


def unpack(member: Member, target: IO[bytes], limits: Limits) -> None:
    """Write the bytes of `member` to `target`.

    The size that the archive states is never trusted. The bytes are counted, and `TrackError` is
    raised as soon as they are too many. Chunks of zeros become holes, which take no disk space.
    """
    size = 0
    try:
        archive = _open_archive(member.container, member.kind, _file_version(member.container))
        for chunk in archive.chunks(member):
            size += len(chunk)
            limits.check_unpacked(size)
            if _is_all_zeros(chunk):
                target.seek(size)
            else:
                target.write(chunk)
        target.truncate(size)
    except TrackError:
        raise
    except Exception as error:
        _open_archive.cache_clear()  # the reader may be in a broken state
        if isinstance(error, _DAMAGE_ERRORS):
            raise TrackError(
                "undecodable",
                f"it is damaged in its archive ({describe_error(error)}); "
                "copy or download the archive again",
            ) from None
        raise


def _is_all_zeros(chunk: bytes) -> bool:
    return chunk[0] == 0 and not chunk.strip(b"\0")  # the first test is a cheap shortcut


@lru_cache(maxsize=4)
def _open_archive(
    location: str, kind: str, _version: int | None
) -> "_ZipReader | _TarReader | _ParquetReader":
    """Open an archive of the kind `Member.kind`. The version serves only as a key of the cache."""
    file = open_container(location)
    if kind == "zip":
        return _ZipReader(zipfile.ZipFile(file))
    if kind == "tar":
        return _TarReader(file, inflating(file))
    import pyarrow.parquet as pq

    _, _, column = kind.partition(":")
    return _ParquetReader(pq.ParquetFile(file, pre_buffer=False), column)


def _file_version(location: str) -> int | None:
    """Return the modification time of a local archive, and None for a URL.

    This process may outlive a run, and the archive may be replaced before the next run.
    """
    return None if is_url(location) else os.stat(location).st_mtime_ns


class _ZipReader:
    """Reads the members of a zip file. `Member.place` is the number of the entry."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive

    def chunks(self, member: Member) -> Iterator[bytes]:
        """Yield the member's bytes. Raises `TrackError` for encryption or an unknown method."""
        entry = self._archive.infolist()[member.place]
        if entry.flag_bits & _ZIP_ENCRYPTED_FLAG:
            raise TrackError("undecodable", "it is encrypted in its archive; unpack that first")
        try:
            file = self._open_entry(entry)
        except NotImplementedError:
            raise TrackError(
                "undecodable",
                f"its zip compression method ({entry.compress_type}) is unknown; unpack it first",
            ) from None
        is_compressed = entry.compress_type != zipfile.ZIP_STORED
        chunk_bytes = _COMPRESSED_ZIP_CHUNK_BYTES if is_compressed else _CHUNK_BYTES
        while chunk := file.read1(chunk_bytes):
            yield chunk

    def _open_entry(self, entry: zipfile.ZipInfo) -> Any:
        """Open an entry as a file of its uncompressed bytes.

        A few bytes of bzip2 can hold gigabytes, which `zipfile` would decompress at once. So such
        an entry is read as if it were not compressed, and `BZ2File` decompresses it in steps.
        """
        if entry.compress_type != zipfile.ZIP_BZIP2:
            return self._archive.open(entry)
        raw_entry = copy.copy(entry)
        raw_entry.compress_type = zipfile.ZIP_STORED
        raw_entry.file_size = entry.compress_size
        del raw_entry.CRC  # it is of the uncompressed bytes, and bzip2 has a checksum of its own
        return bz2.BZ2File(self._archive.open(raw_entry))


class _TarReader:
    """Reads the members of a tar file. `Member.place` is an offset in the uncompressed archive.

    A compressed archive can only be read forwards, through the stream `decompressed`, which is
    None for a plain archive. Members are requested in the archive's order, apart from small steps
    back. To serve those steps, the last `REWIND_BYTES` are kept in a temporary file, which is a
    ring buffer: the byte at position `p` of the archive lies at `p % REWIND_BYTES`.
    """

    def __init__(self, file: IO[bytes], decompressed: Any) -> None:
        self._file = file
        self._decompressed = decompressed
        self._stream_position = 0
        self._ring = tempfile.TemporaryFile()  # noqa: SIM115 (it lasts as long as this object)

    def chunks(self, member: Member) -> Iterator[bytes]:
        """Yield the member's bytes. Raises EOFError if the archive is cut short."""
        position = member.place
        stop = member.place + member.size
        while position < stop:
            chunk = self._read_at(position, min(_CHUNK_BYTES, stop - position))
            if not chunk:
                raise EOFError("the archive ends inside it")
            position += len(chunk)
            yield chunk

    def _read_at(self, position: int, size: int) -> bytes:
        """Return up to `size` bytes of the uncompressed archive, and no bytes only at its end."""
        if self._decompressed is None:
            self._file.seek(position)
            return self._file.read(size)
        if position < self._stream_position - REWIND_BYTES:
            self._restart_stream()
        if position < self._stream_position:
            offset = position % REWIND_BYTES
            self._ring.seek(offset)
            available = min(self._stream_position - position, REWIND_BYTES - offset)
            return self._ring.read(min(size, available))
        while self._stream_position < position:
            skipped = self._read_stream(min(_CHUNK_BYTES, position - self._stream_position))
            if not skipped:
                break
        return self._read_stream(size)

    def _restart_stream(self) -> None:
        self._file.seek(0)
        self._decompressed = inflating(self._file)
        self._stream_position = 0

    def _read_stream(self, size: int) -> bytes:
        """Decompress up to `size` more bytes, keep them in the ring buffer, and return them."""
        offset = self._stream_position % REWIND_BYTES
        self._ring.seek(offset)
        chunk: bytes = self._decompressed.read(min(size, REWIND_BYTES - offset))
        self._stream_position += self._ring.write(chunk)
        return chunk


class _ParquetReader:
    """Reads audio files from one column of a Parquet file. `Member.place` is the row's number.

    Parquet cannot seek to a row, so the column of the current row group is held in memory.
    """

    def __init__(self, parquet_file: Any, column: str) -> None:
        self._file = parquet_file
        self._column = column
        groups = map(parquet_file.metadata.row_group, range(parquet_file.num_row_groups))
        self._group_starts = [0, *accumulate(group.num_rows for group in groups)]
        self._loaded_group: int | None = None
        self._loaded_values: Any = None

    def chunks(self, member: Member) -> Iterator[bytes]:
        """Yield the row's bytes as one chunk, or yield nothing if the row has no bytes."""
        group = bisect_right(self._group_starts, member.place) - 1
        if group != self._loaded_group:
            self._load_group(group)
        value = self._loaded_values[member.place - self._group_starts[group]].as_py()
        # Hugging Face data sets store audio as a struct with the fields `bytes` and `path`.
        data = value.get("bytes") if isinstance(value, dict) else value
        if data:
            yield data

    def _load_group(self, group: int) -> None:
        """Read one row group. The previous group is freed first, so that two are never held."""
        self._loaded_group = None
        self._loaded_values = None
        rows = self._file.read_row_group(group, [self._column], use_threads=False)
        self._loaded_values = rows.column(0)
        self._loaded_group = group
