"""The audio files below a folder."""

import os
from collections import Counter, deque
from collections.abc import Iterator

from mirdask.corpus.places import FileFacts, local_facts, remote_files
from mirdask.corpus.track import Track
from mirdask.text import Notify, count, describe, is_url, some, storable, tidy

AUDIO_EXTENSIONS = frozenset(
    """.3gp .aac .ac3 .adts .aif .aifc .aiff .alac .amr .ape .asf .au .bwf .caf .dff .dsf .dts .eac3
    .flac .m4a .m4b .mka .mlp .mp+ .mp1 .mp2 .mp3 .mp4 .mpa .mpc .mpga .mpp .oga .ogg .oma .opus .ra
    .rf64 .rm .shn .snd .sph .spx .tak .thd .tta .voc .w64 .wav .wave .weba .webm .wma
    .wv""".split()  # noqa: SIM905
)
_SYSTEM_FOLDERS = ("__macosx", "@eadir", "$recycle.bin", "#recycle", "system volume information")


def extension_of(name: str) -> str:
    return os.path.splitext(name)[1].lower()


def _is_clutter(name: str) -> bool:
    # "...And Justice for All" is an album, not a hidden folder.
    return (name[0] == "." and name[1:2] != ".") or name.lower() in _SYSTEM_FOLDERS


class FolderWalk:
    """Yields tracks in name order. The label is the first folder below the root."""

    def __init__(self, root: str, exclude: str | None = None) -> None:
        self.root = root
        #: Folders and links that could not be listed, as the start of their tracks' ids, and why.
        self.unlisted: dict[str, str] = {}
        #: In object storage, where an earlier OUT's clips lie. That is known only after them.
        self.clip_folders: list[str] = []
        self._exclude = exclude
        self._passed_over: Counter[str] = Counter()
        self._repeated_folders = 0

    def __iter__(self) -> Iterator[Track]:
        files = self._remote() if is_url(self.root) else self._local()
        base = self.root.rstrip("/")
        for name, facts in files:
            track_id = storable(name)
            label = tidy(track_id.partition("/")[0]) if "/" in track_id else None
            stamp, size = facts or (None, 0)
            yield Track(track_id, f"{base}/{name}", stamp, size, label)

    def report(self, notify: Notify) -> None:
        if self._passed_over:
            kinds = (f"{number:,} {kind}" for kind, number in self._passed_over.most_common())
            total = count(self._passed_over.total(), "file")
            notify(f"Passed over {total} without an audio extension: {storable(some(kinds))}.")
        if self._repeated_folders:
            links = count(self._repeated_folders, "link")
            notify(f"Did not follow {links} to folders that were listed already or lie above.")
        if self.unlisted:
            which = some((f"{name or self.root} ({why})" for name, why in self.unlisted.items()), 3)
            notify(f"Could not list {which}. Check the permissions, links and mounts.")

    def _is_audio(self, name: str) -> bool:
        if (extension := extension_of(name)) not in AUDIO_EXTENSIONS:
            self._passed_over[extension[:12] or "with none"] += 1
        return extension in AUDIO_EXTENSIONS

    def _remote(self) -> Iterator[tuple[str, FileFacts | None]]:
        for name, facts in remote_files(self.root, deep=True):
            if any(_is_clutter(part) for part in name.split("/") if part):
                continue
            if f"/{name}".endswith("/run.json"):
                self.clip_folders.append(f"{name.removesuffix('run.json')}clips/")
            elif self._is_audio(name):
                yield name, facts

    def _local(self) -> Iterator[tuple[str, FileFacts | None]]:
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
                if _is_clutter(entry.name) or (is_output and entry.name in ("clips", "state")):
                    continue
                try:
                    if entry.is_dir() and entry.is_symlink():
                        links.append((f"{name}/", os.path.realpath(entry.path)))
                    elif entry.is_dir():
                        below.append((f"{name}/", os.path.join(real, entry.name)))
                    elif entry.stat() and entry.is_file() and self._is_audio(entry.name):
                        yield name, local_facts(entry.stat())
                except OSError as error:
                    if extension_of(name) in AUDIO_EXTENSIONS:
                        yield name, None  # a broken link, or gone since: a worker says which
                    else:
                        self.unlisted[storable(f"{name}/")] = describe(error)
            folders += reversed(below)

    def _entries(self, prefix: str) -> list[os.DirEntry[str]]:
        try:
            with os.scandir(os.path.join(self.root, prefix)) as entries:
                return sorted(entries, key=lambda entry: entry.name)
        except OSError as error:
            self.unlisted[storable(prefix)] = describe(error)
            return []
