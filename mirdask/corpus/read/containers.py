"""Listing the members of zip and tar archives, and the rows of Parquet files that hold audio."""

import io
import posixpath
import tarfile
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from typing import IO, Any, NamedTuple

from mirdask.corpus.read.extensions import has_audio_extension
from mirdask.corpus.read.formats import parquet
from mirdask.files.access import FileInfo
from mirdask.files.members import Member, container_kind, inflating, open_container

#: A plain binary column of Parquet is only taken for audio if its name has one of these words.
_AUDIO_WORDS = ("audio", "bytes", "data", "content", "wav", "mp3", "flac", "ogg", "opus", "file")
#: A Parquet column with fewer bytes a row than this holds no audio, only paths or nulls.
_MIN_AUDIO_BYTES = 256
#: The flag by which a zip entry declares that its name is UTF-8.
_ZIP_UTF8_FLAG = 0x800
_SKIP_CHUNK_BYTES = 1 << 20


class ContainerEntry(NamedTuple):
    """One member of a container, as the listing of that container gives it."""

    member: Member
    info: FileInfo
    #: `read(n)` returns the first `n` bytes of the member. It only works until the next entry is
    #: taken. It is None for a link in a tar and for a row of Parquet.
    read: Callable[[int], bytes] | None = None
    #: The other cells of a Parquet row, by column name. It is None in an archive.
    fields: Mapping[str, str] | None = None


def container_entries(location: str, info: FileInfo) -> Iterator[ContainerEntry]:
    """Yield the members of a container in the order in which they are stored.

    `info` describes the container itself. A file with an unknown extension is read as a zip. The
    errors of the format's library are raised unchanged.
    """
    kind = container_kind(location)
    container_version = info.stamp.partition(":")[2]  # The file version without the size.
    with open_container(location) as file:
        if kind == "tar":
            yield from _tar_entries(file, location, container_version)
        elif kind == "parquet":
            yield from _parquet_entries(file, location, container_version)
        else:
            yield from _zip_entries(file, location)


def is_container(location: str) -> bool:
    """Tell whether a file is a container.

    An archive is known by its extension. A Parquet file has to be opened, because without a column
    of audio bytes it is a manifest.
    """
    kind = container_kind(location)
    if kind != "parquet":
        return kind is not None
    import pyarrow as pa
    import pyarrow.parquet as pq

    with suppress(pa.ArrowException, OSError), open_container(location) as file:
        return _audio_column(pq.ParquetFile(file)) is not None
    return False


def _clean_name(name: str) -> str:
    """Return a member's name with forward slashes, and without `.`, `..` or a leading slash."""
    return posixpath.normpath("/" + name.replace("\\", "/")).lstrip("/")


def _zip_entries(file: IO[bytes], location: str) -> Iterator[ContainerEntry]:
    """Yield the files of a zip. The file version of a member is its size and its CRC."""
    archive = zipfile.ZipFile(file)

    def read(entry: zipfile.ZipInfo, max_bytes: int) -> bytes:
        with archive.open(entry) as member:
            return member.read(max_bytes)

    for number, entry in enumerate(archive.infolist()):
        if entry.is_dir():
            continue
        name = entry.filename
        if not entry.flag_bits & _ZIP_UTF8_FLAG:
            # macOS writes UTF-8 without setting the flag, and zipfile then decodes it as cp437.
            with suppress(UnicodeError):
                name = name.encode("cp437").decode()
        size = entry.file_size
        member = Member(location, "zip", number, size, _clean_name(name))
        info = FileInfo(f"{size}:{entry.CRC:08x}", size)
        yield ContainerEntry(member, info, partial(read, entry))


class _TarStream:
    """A plain or compressed tar, as a file that `tarfile` can skip through.

    A compressed file can only move forwards, by decompressing what it skips. The result of the
    last read is kept, because it shows whether the tar ended properly.
    """

    def __init__(self, file: IO[bytes], decompressed: IO[bytes] | None) -> None:
        self.last_read = b""
        self._file = file
        self._decompressed = decompressed
        self._position = 0

    def read(self, size: int) -> bytes:
        self.last_read = (self._decompressed or self._file).read(size)
        self._position += len(self.last_read)
        return self.last_read

    def seek(self, position: int, _: int = io.SEEK_SET) -> int:
        """Move to an absolute position, or as near to it as the stream allows."""
        if self._decompressed is None:
            self._position = self._file.seek(position)
        while self._position < position:
            if not self.read(min(position - self._position, _SKIP_CHUNK_BYTES)):
                break
        return self._position

    def tell(self) -> int:
        return self._position

    def read_member(self, offset: int, size: int, max_bytes: int) -> bytes:
        """Return up to `max_bytes` of the member of `size` bytes that starts at `offset`."""
        self.seek(offset)
        return self.read(min(size, max_bytes))


def _tar_entries(file: IO[bytes], location: str, tar_version: str) -> Iterator[ContainerEntry]:
    """Yield the files of a tar, and the links that lead to an earlier file in it.

    Shards often give every member the same date, so a member's file version is made from
    `tar_version`, the modification time or ETag of the tar itself.
    """
    stream: Any = _TarStream(file, inflating(file))
    archive: Any = tarfile.TarFile(fileobj=stream, encoding="utf-8")
    extents: dict[str, tuple[int, int]] = {}  # The offset and size of each member so far.
    while (entry := archive.next()) is not None:
        archive.members.clear()  # tarfile would keep every header in memory.
        name = _clean_name(entry.name)
        if entry.issparse():
            raise tarfile.TarError(f"{name} is stored sparsely")
        extent = None
        if entry.isfile():
            extent = entry.offset_data, entry.size
        elif entry.islnk() or entry.issym():
            # A symbolic link starts at its own folder, and a hard link at the top of the tar.
            folder = posixpath.dirname(name) if entry.issym() else ""
            extent = extents.get(_clean_name(posixpath.join(folder, entry.linkname)))
        if extent is None:
            continue
        extents[name] = extent
        offset, size = extent
        member = Member(location, "tar", offset, size, name)
        read = partial(stream.read_member, offset, size) if entry.isfile() else None
        yield ContainerEntry(member, FileInfo(f"{size}:{tar_version}", size), read)

    # tarfile takes a broken header for the end. A proper end is a block of zeros, or nothing.
    if any(stream.last_read) or 0 < len(stream.last_read) < tarfile.BLOCKSIZE:
        raise tarfile.TarError("a header is broken")


def _audio_column(parquet_file: Any) -> str | None:
    """Return the name of the column that holds audio bytes, or None if there is none.

    A candidate is a `{bytes, path}` column that is not declared as something else, such as an
    image, or a binary column with a name such as `wav`. It must be large enough for audio. A column
    called `audio` is preferred, and then the largest.
    """
    declared = parquet.declared_features(parquet_file.schema_arrow)
    min_size = _MIN_AUDIO_BYTES * (parquet_file.metadata.num_rows + 1)
    candidates = []
    for field in parquet_file.schema_arrow:
        declared_type = declared.get(field.name, {}).get("_type")
        has_audio_name = any(word in _AUDIO_WORDS for word in field.name.lower().split("_"))
        if parquet.is_file_column(field.type) and declared_type in (None, "Audio"):
            size = _uncompressed_size(parquet_file.metadata, f"{field.name}.bytes")
        elif parquet.is_binary(field.type) and has_audio_name:
            size = _uncompressed_size(parquet_file.metadata, field.name)
        else:
            continue
        if size > min_size:
            candidates.append((field.name != "audio", -size, field.name))
    if not candidates:
        return None
    _, _, name = min(candidates)
    return str(name)


def _uncompressed_size(metadata: Any, column_path: str) -> int:
    """Add up the bytes of one column over all row groups, from the file's metadata alone."""
    size = 0
    for row_group in map(metadata.row_group, range(metadata.num_row_groups)):
        for chunk in map(row_group.column, range(row_group.num_columns)):
            if chunk.path_in_schema == column_path:
                size += chunk.total_uncompressed_size
    return size


def _parquet_entries(file: IO[bytes], location: str, version: str) -> Iterator[ContainerEntry]:
    """Yield an entry for each row of a Parquet file, without reading the audio bytes."""
    import pyarrow.parquet as pq

    # Pre-buffering would read in threads that can outlive this call.
    parquet_file = pq.ParquetFile(file, pre_buffer=False)
    audio_column = _audio_column(parquet_file)
    if audio_column is None:
        return
    rows = parquet.parquet_rows(parquet_file, binary=False)
    _, header = next(rows)
    records = [dict(zip(header, cells, strict=True)) for _, cells in rows]
    names = _take_row_names(records, audio_column)
    # A row's own size is not known without reading it. The mean is enough to balance the work.
    size = file.seek(0, io.SEEK_END) // max(len(records), 1)
    for row, (name, record) in enumerate(zip(names, records, strict=True)):
        member = Member(location, f"parquet:{audio_column}", row, size, name)
        yield ContainerEntry(member, FileInfo(f"{size}:{version}", size), fields=record)


def _take_row_names(records: list[dict[str, str]], audio_column: str) -> list[str]:
    """Return a unique member name for each Parquet row, and remove `audio_column` from its record.

    The name comes from the path in the audio column, or else from the first cell that has an audio
    extension. If any name is empty or repeated, all names start with the row's number, as in
    `000007-a.wav`.
    """
    names = []
    for record in records:
        path = record.pop(audio_column, "")
        if not path:
            path = next(filter(has_audio_extension, record.values()), "")
        names.append(_clean_name(path).rpartition("/")[2])
    if all(names) and len(set(names)) == len(names):
        return names
    return [f"{row:06}-{name}".removesuffix("-") for row, name in enumerate(names)]
