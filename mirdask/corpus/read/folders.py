"""The audio below a folder or in a container, and whatever lies there to describe it."""

import os
import re
from collections import Counter, deque
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

from mirdask.corpus.read.containers import Entry, entries, holds_audio
from mirdask.corpus.read.extensions import AUDIO_EXTENSIONS, extension_of, is_clutter, names_audio
from mirdask.corpus.read.formats.cells import as_text
from mirdask.corpus.read.formats.records import flat, loads
from mirdask.errors import MirdaskError, UsageError
from mirdask.files.access import FileInfo, file_info, local_file_info, remote_files
from mirdask.files.members import container_kind, split_chain
from mirdask.files.urls import is_url
from mirdask.messages import Notify, describe_error, join_first, plural
from mirdask.text import redact, storable

_METADATA = re.compile(r"metadata\.(csv|jsonl|parquet)")
_SIDECARS = (".json", ".cls")
_OF_OUT = ("clips", "report-clips", "state")
_MOST_SIDECAR_BYTES, _MOST_METADATA_BYTES = 1 << 20, 1 << 30


class File(NamedTuple):
    #: Below the root.
    name: str
    #: None for a sidecar, which only has `fields` for the audio of its stem.
    location: str | None
    facts: FileInfo | None = None
    fields: Mapping[str, str] | None = None


class FolderWalk:
    """Yields files in name order, and a container's in its own.

    Containers below a folder are read only when it has no loose audio: else they are most often
    what the audio was unpacked from.
    """

    def __init__(
        self,
        root: str,
        exclude: str | None = None,
        *,
        describe: bool = True,
        is_folder: bool = False,
    ) -> None:
        self.root, self._is_folder = root, is_folder
        #: Folders and links that could not be listed, as the start of their tracks' ids, and why.
        self.unlisted: dict[str, str] = {}
        #: In object storage, where an earlier OUT's clips lie. That is known only after them.
        self.clip_folders: list[str] = []
        #: Hugging Face's metadata files by name, with their place and, if packed, their bytes.
        self.metadata: dict[str, tuple[str, bytes | None]] = {}
        self.containers = 0
        self._exclude, self._describe = exclude, describe
        self._passed_over: Counter[str] = Counter()
        self._repeated_folders = 0
        self._unopened: list[str] = []

    def __iter__(self) -> Iterator[File]:
        inner, container = split_chain(self.root) or ("", self.root)
        if not self._is_folder and (facts := file_info(container)):
            yield from self._members(container, facts, "", inner)
            return
        if container != self.root:
            raise FileNotFoundError(container)
        base, loose, packed = self.root.rstrip("/"), False, []
        for name, facts in self._remote() if is_url(self.root) else self._local():
            if names_audio(name):
                loose = True
                yield File(name, f"{base}/{name}", facts)
            elif _METADATA.fullmatch(name.rpartition("/")[2]):
                self.metadata[name] = f"{base}/{name}", None
            elif facts:
                packed.append((name, facts))
        for name, facts in packed:
            if loose or not holds_audio(f"{base}/{name}"):
                self._passed_over[extension_of(name)] += 1
                self._unopened += [name] * loose
            else:
                yield from self._members(f"{base}/{name}", facts, f"{name}/", "")

    def report(self, notify: Notify) -> None:
        if self._passed_over:
            kinds = (f"{number:,} {kind}" for kind, number in self._passed_over.most_common())
            total = plural(self._passed_over.total(), "file")
            notify(
                f"Passed over {total} without an audio extension: {storable(join_first(kinds))}."
            )
        if self._unopened:
            notify(
                f"Did not look into {storable(join_first(self._unopened, 3))}, since there is "
                "loose "
                "audio too. To read archives, give one as SOURCE, or a folder of nothing else."
            )
        if self._passed_over[".cue"]:
            notify("A CUE sheet divides its album only when it is given as SOURCE.")
        if self._repeated_folders:
            links = plural(self._repeated_folders, "link")
            notify(f"Did not follow {links} to folders that were listed already or lie above.")
        if self.unlisted:
            which = join_first(
                (f"{name or self.root} ({why})" for name, why in self.unlisted.items()), 3
            )
            remedy = "that the download is whole" if self.containers else "links and mounts"
            notify(f"Could not list {redact(which)}. Check the permissions, and {remedy}.")

    def _is_wanted(self, name: str) -> bool:
        extension = extension_of(name)
        if extension in AUDIO_EXTENSIONS or container_kind(name) or _METADATA.fullmatch(name):
            return True
        self._passed_over[extension[:12] or "with none"] += 1
        return False

    def _members(self, location: str, facts: FileInfo, prefix: str, inner: str) -> Iterator[File]:
        self.containers += 1
        seen = 0
        try:
            for entry in entries(location, facts):
                seen += 1
                name = entry.member.name
                if name == inner:
                    yield from self._member(entry, name.rpartition("/")[2])
                elif not inner or name.startswith(f"{inner}/"):
                    yield from self._member(entry, prefix + name[len(inner) :].lstrip("/"))
        except MirdaskError:
            raise
        except Exception as error:  # each format and each store has errors of its own
            if not prefix and not seen:
                raise UsageError(
                    f"{storable(redact(location))} cannot be read as an archive "
                    f"({describe_error(error)}). Check that its download is whole."
                ) from None
            self.unlisted[storable(prefix)] = (
                f"after {plural(seen, 'member')}: {describe_error(error)}"
            )

    def _member(self, entry: Entry, name: str) -> Iterator[File]:
        own, extension = name.rpartition("/")[2], extension_of(name)
        if entry.fields is None and any(map(is_clutter, name.split("/"))):
            return
        if entry.fields is not None or extension in AUDIO_EXTENSIONS:
            yield File(name, entry.member.location, entry.facts, entry.fields)
        elif not self._describe or not entry.read:
            return
        elif _METADATA.fullmatch(own):
            place = f"{entry.member.kind}://{entry.member.name}::{entry.member.container}"
            self.metadata[name] = place, entry.read(_MOST_METADATA_BYTES)
        elif extension in _SIDECARS and (
            fields := _sidecar(extension, entry.read(_MOST_SIDECAR_BYTES))
        ):
            yield File(name, None, None, fields)
        else:
            self._passed_over[extension[:12] or "with none"] += 1

    def _remote(self) -> Iterator[tuple[str, FileInfo | None]]:
        for name, facts in remote_files(self.root, deep=True):
            if any(map(is_clutter, name.split("/"))):
                continue
            if f"/{name}".endswith("/run.json"):
                self.clip_folders += [f"{name.removesuffix('run.json')}{one}/" for one in _OF_OUT]
            elif self._is_wanted(name.rpartition("/")[2]):
                yield name, facts

    def _local(self) -> Iterator[tuple[str, FileInfo | None]]:
        real_root = os.path.realpath(self.root)
        seen = {os.path.realpath(self._exclude)} - {real_root} if self._exclude else set()
        # Links wait their turn, so that a folder is listed under its own name if it has one.
        folders, links = [("", real_root)], deque[tuple[str, str]]()
        while folders or links:
            linked = not folders
            prefix, real = links.popleft() if linked else folders.pop()
            if real in seen or (linked and f"{real_root}/".startswith(f"{real.rstrip('/')}/")):
                self._repeated_folders += linked
                continue
            seen.add(real)
            below = []
            entries = self._entries(prefix)
            # Clips of an earlier run are not music.
            is_output = {"run.json", "features"} <= {entry.name for entry in entries}
            for entry in entries:
                name = prefix + entry.name
                if is_clutter(entry.name) or (is_output and entry.name in _OF_OUT):
                    continue
                try:
                    if entry.is_dir() and entry.is_symlink():
                        links.append((f"{name}/", os.path.realpath(entry.path)))
                    elif entry.is_dir():
                        below.append((f"{name}/", os.path.join(real, entry.name)))
                    elif not entry.is_file():
                        entry.stat()  # raises for a broken link
                    elif self._is_wanted(entry.name):
                        yield name, local_file_info(entry.stat())
                except OSError as error:
                    if extension_of(name) in AUDIO_EXTENSIONS:
                        yield name, None  # a broken link, or gone since: a worker says which
                    else:
                        self.unlisted[storable(f"{name}/")] = describe_error(error)
            folders += reversed(below)

    def _entries(self, prefix: str) -> list[os.DirEntry[str]]:
        try:
            with os.scandir(os.path.join(self.root, prefix)) as entries:
                return sorted(entries, key=lambda entry: entry.name)
        except OSError as error:
            self.unlisted[storable(prefix)] = describe_error(error)
            return []


def _sidecar(extension: str, raw: bytes) -> dict[str, str] | None:
    with suppress(ValueError, RecursionError):
        if extension == ".cls":
            return {"cls": raw.decode("utf-8-sig").strip()}
        if isinstance(record := loads(raw), dict):
            return {name: as_text(value) for name, value in flat(record).items()}
    return None
