"""Walking a folder or a container, to find the audio and whatever is there to describe it."""

import os
import re
from collections import Counter, deque
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

from mirdask.corpus.read.containers import ContainerEntry, container_entries, is_container
from mirdask.corpus.read.extensions import (
    AUDIO_EXTENSIONS,
    extension_of,
    has_audio_extension,
    is_hidden,
)
from mirdask.corpus.read.formats.cells import as_text
from mirdask.corpus.read.formats.records import flatten, parse_json
from mirdask.errors import MirdaskError, UsageError
from mirdask.files.access import FileInfo, file_info, local_file_info, remote_files
from mirdask.files.members import container_kind, split_chain
from mirdask.files.urls import is_url
from mirdask.messages import Notify, describe_error, join_first, plural
from mirdask.text import redact, storable

_METADATA_FILE = re.compile(r"metadata\.(csv|jsonl|parquet)")
_SIDECAR_EXTENSIONS = (".json", ".cls")
#: The folders of an OUT that can hold audio. An OUT may lie inside the source, and its clips are
#: not part of the collection.
_OUTPUT_FOLDERS = ("clips", "report-clips", "state")
_MAX_SIDECAR_BYTES = 1 << 20
_MAX_METADATA_BYTES = 1 << 30
#: In messages, an extension is cut to this many characters.
_MAX_EXTENSION_LENGTH = 12


class WalkedFile(NamedTuple):
    """An audio file or a sidecar that a walk has found."""

    #: The path below the root. A container counts as a folder, as in `shard-1.tar/7.flac`.
    name: str
    #: Where the audio is. It is None for a sidecar, which only has `fields`.
    location: str | None
    #: None for a sidecar, and for audio that cannot be examined, such as a broken link.
    info: FileInfo | None = None
    #: The values in a sidecar, or the other cells of a Parquet row.
    fields: Mapping[str, str] | None = None


class MetadataFile(NamedTuple):
    """A `metadata.csv`, `.jsonl` or `.parquet` that a walk has found."""

    location: str
    #: The bytes of a member, which are read while its archive is open. None for a loose file.
    content: bytes | None


class _LocalFolder(NamedTuple):
    """A local folder that is waiting to be listed."""

    #: The path below the root, ending in a slash, or "" for the root itself.
    prefix: str
    #: The absolute path without links, by which a second way to the same folder is recognised.
    real_path: str


class FolderWalk:
    """One pass over a local or remote folder, a container, or a folder inside a container.

    `files` does the walking. What else it notices is left in the attributes, and `report` then
    tells the user what was skipped.

    `exclude` is a local folder to skip. With `audio_only`, sidecars and metadata files in
    containers are not read. `is_folder` saves a request if the caller knows that `root` is no file.
    """

    def __init__(
        self,
        root: str,
        exclude: str | None = None,
        *,
        audio_only: bool = False,
        is_folder: bool = False,
    ) -> None:
        self.root = root
        #: The folders, links and containers that could not be listed to the end. Each key is what
        #: the ids of their tracks start with, and each value is the reason.
        self.unlisted: dict[str, str] = {}
        #: The folders of an OUT in remote storage, whose files the caller must discard. A remote
        #: listing comes in name order, so `run.json` reveals an OUT only after its clips.
        self.output_folders: list[str] = []
        #: The metadata files, by their paths below the root.
        self.metadata: dict[str, MetadataFile] = {}
        self.containers_opened = 0
        self._exclude = exclude
        self._audio_only = audio_only
        self._is_folder = is_folder
        self._skipped_extensions: Counter[str] = Counter()
        self._skipped_containers: list[str] = []
        self._skipped_links = 0

    def files(self) -> Iterator[WalkedFile]:
        """Yield the files of a folder in name order, and those of a container in stored order.

        Raises FileNotFoundError if the root is inside a container that does not exist.
        """
        inner_path, container = split_chain(self.root) or ("", self.root)
        info = None if self._is_folder else file_info(container)
        if info:
            yield from self._container_files(container, info, prefix="", inner_path=inner_path)
        elif container != self.root:
            raise FileNotFoundError(container)
        else:
            yield from self._folder_files()

    def report(self, notify: Notify) -> None:
        """Tell the user what the finished walk has skipped, and what it could not list."""
        if self._skipped_extensions:
            counts = self._skipped_extensions.most_common()
            kinds = storable(join_first(f"{count:,} {extension}" for extension, count in counts))
            total = plural(self._skipped_extensions.total(), "file")
            notify(f"Passed over {total} without an audio extension: {kinds}.")
        if self._skipped_containers:
            names = storable(join_first(self._skipped_containers, 3))
            notify(
                f"Did not look into {names}, since there is loose audio too. "
                "To read archives, give one as SOURCE, or a folder of nothing else."
            )
        if self._skipped_extensions[".cue"]:
            notify("A CUE sheet divides its album only when it is given as SOURCE.")
        if self._skipped_links:
            links = plural(self._skipped_links, "link")
            notify(f"Did not follow {links} to folders that were listed already or lie above.")
        if self.unlisted:
            places = [f"{name or self.root} ({reason})" for name, reason in self.unlisted.items()]
            remedy = "that the download is whole" if self.containers_opened else "links and mounts"
            notify(
                f"Could not list {redact(join_first(places, 3))}. "
                f"Check the permissions, and {remedy}."
            )

    def _folder_files(self) -> Iterator[WalkedFile]:
        """Yield the loose audio below the root or, if there is none, the files in its containers.

        Containers beside loose audio are most often what that audio was unpacked from.
        """
        base = self.root.rstrip("/")
        has_loose_audio = False
        containers = []
        candidates = self._remote_files() if is_url(self.root) else self._local_files()
        for name, info in candidates:
            if has_audio_extension(name):
                has_loose_audio = True
                yield WalkedFile(name, f"{base}/{name}", info)
            elif _METADATA_FILE.fullmatch(name.rpartition("/")[2]):
                self.metadata[name] = MetadataFile(f"{base}/{name}", content=None)
            elif info:
                containers.append((name, info))

        for name, info in containers:
            location = f"{base}/{name}"
            if has_loose_audio:
                self._skipped_containers.append(name)
                self._count_as_skipped(name)
            elif is_container(location):
                yield from self._container_files(location, info, prefix=f"{name}/", inner_path="")
            else:
                self._count_as_skipped(name)

    def _container_files(
        self, location: str, info: FileInfo, prefix: str, inner_path: str
    ) -> Iterator[WalkedFile]:
        """Yield the files of one container, with `prefix` before their names.

        `inner_path` selects one member or one folder, or everything if it is "". A damaged
        container gives the members before the damage, and is noted in `unlisted`. It is only an
        error if the container is the root itself and no member could be read.
        """
        self.containers_opened += 1
        members_seen = 0
        try:
            for entry in container_entries(location, info):
                members_seen += 1
                name = entry.member.name
                if name == inner_path:
                    yield from self._member_files(entry, name.rpartition("/")[2])
                elif not inner_path or name.startswith(f"{inner_path}/"):
                    relative_name = name.removeprefix(inner_path).lstrip("/")
                    yield from self._member_files(entry, prefix + relative_name)
        except MirdaskError:
            raise
        except Exception as error:  # Each format and each storage has its own exception classes.
            if not prefix and not members_seen:
                raise UsageError(
                    f"{storable(redact(location))} cannot be read as an archive "
                    f"({describe_error(error)}). Check that its download is whole."
                ) from None
            reason = f"after {plural(members_seen, 'member')}: {describe_error(error)}"
            self.unlisted[storable(prefix)] = reason

    def _member_files(self, entry: ContainerEntry, name: str) -> Iterator[WalkedFile]:
        """Yield a member if it is audio or a sidecar, and keep it if it is a metadata file."""
        member = entry.member
        extension = extension_of(name)
        is_parquet_row = entry.fields is not None
        if not is_parquet_row and _has_hidden_name(name):
            return
        if is_parquet_row or extension in AUDIO_EXTENSIONS:
            yield WalkedFile(name, member.location, entry.info, entry.fields)
            return
        if self._audio_only or not entry.read:
            return
        if _METADATA_FILE.fullmatch(name.rpartition("/")[2]):
            chain = f"{member.kind}://{member.name}::{member.container}"
            self.metadata[name] = MetadataFile(chain, entry.read(_MAX_METADATA_BYTES))
            return
        fields = None
        if extension in _SIDECAR_EXTENSIONS:
            fields = _parse_sidecar(extension, entry.read(_MAX_SIDECAR_BYTES))
        if fields:
            yield WalkedFile(name, location=None, fields=fields)
        else:
            self._count_as_skipped(name)

    def _remote_files(self) -> Iterator[tuple[str, FileInfo | None]]:
        """Yield the name and info of each file of interest below a remote root."""
        for name, info in remote_files(self.root, deep=True):
            if _has_hidden_name(name):
                continue
            file_name = name.rpartition("/")[2]
            if file_name == "run.json":
                out = name.removesuffix(file_name)
                self.output_folders += [f"{out}{folder}/" for folder in _OUTPUT_FOLDERS]
            elif _is_of_interest(file_name):
                yield name, info
            else:
                self._count_as_skipped(file_name)

    def _local_files(self) -> Iterator[tuple[str, FileInfo | None]]:
        """Yield the name and info of each file of interest below a local root, depth first.

        Each folder is listed once. Links to folders are followed only after all real folders, so
        that a folder is listed under its own name if it has one. A link to the root or to a folder
        above the root is not followed.
        """
        real_root = os.path.realpath(self.root)
        visited = set()
        if self._exclude and os.path.realpath(self._exclude) != real_root:
            visited.add(os.path.realpath(self._exclude))
        folders = [_LocalFolder(prefix="", real_path=real_root)]
        links: deque[_LocalFolder] = deque()
        while folders or links:
            if folders:
                folder = folders.pop()
                if folder.real_path in visited:
                    continue
            else:
                folder = links.popleft()
                holds_root = f"{real_root}/".startswith(f"{folder.real_path.rstrip('/')}/")
                if holds_root or folder.real_path in visited:
                    self._skipped_links += 1
                    continue
            visited.add(folder.real_path)
            subfolders: list[_LocalFolder] = []
            yield from self._scan_folder(folder, subfolders, links)
            folders += reversed(subfolders)

    def _scan_folder(
        self, folder: _LocalFolder, subfolders: list[_LocalFolder], links: deque[_LocalFolder]
    ) -> Iterator[tuple[str, FileInfo | None]]:
        """Yield the files of one folder, and append its folders to `subfolders` or `links`."""
        entries = self._sorted_entries(folder.prefix)
        is_out = {"run.json", "features"} <= {entry.name for entry in entries}
        for entry in entries:
            if is_hidden(entry.name) or (is_out and entry.name in _OUTPUT_FOLDERS):
                continue
            name = folder.prefix + entry.name
            try:
                if entry.is_dir() and entry.is_symlink():
                    links.append(_LocalFolder(f"{name}/", os.path.realpath(entry.path)))
                elif entry.is_dir():
                    real_path = os.path.join(folder.real_path, entry.name)
                    subfolders.append(_LocalFolder(f"{name}/", real_path))
                elif not entry.is_file():
                    entry.stat()  # This raises for a broken link. Pipes and devices are ignored.
                elif _is_of_interest(entry.name):
                    yield name, local_file_info(entry.stat())
                else:
                    self._count_as_skipped(entry.name)
            except OSError as error:
                if extension_of(name) in AUDIO_EXTENSIONS:
                    # The link is broken, or the file has just gone. A worker will report which.
                    yield name, None
                else:
                    self.unlisted[storable(f"{name}/")] = describe_error(error)

    def _sorted_entries(self, prefix: str) -> list[os.DirEntry[str]]:
        """List a local folder in name order. A folder that cannot be read goes to `unlisted`."""
        try:
            with os.scandir(os.path.join(self.root, prefix)) as entries:
                return sorted(entries, key=lambda entry: entry.name)
        except OSError as error:
            self.unlisted[storable(prefix)] = describe_error(error)
            return []

    def _count_as_skipped(self, name: str) -> None:
        extension = extension_of(name)[:_MAX_EXTENSION_LENGTH]
        self._skipped_extensions[extension or "with none"] += 1


def _is_of_interest(file_name: str) -> bool:
    """Tell whether a file's name is that of audio, a container or a metadata file."""
    if extension_of(file_name) in AUDIO_EXTENSIONS:
        return True
    return bool(container_kind(file_name) or _METADATA_FILE.fullmatch(file_name))


def _has_hidden_name(path: str) -> bool:
    return any(map(is_hidden, path.split("/")))


def _parse_sidecar(extension: str, content: bytes) -> dict[str, str] | None:
    """Return the class in a `.cls` file, or the values of a JSON object. Otherwise return None."""
    with suppress(ValueError, RecursionError):
        if extension == ".cls":
            return {"cls": content.decode("utf-8-sig").strip()}
        record = parse_json(content)
        if isinstance(record, dict):
            return {name: as_text(value) for name, value in flatten(record).items()}
    return None
