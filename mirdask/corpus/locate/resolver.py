"""Resolving a manifest's path, name or id to the file that it means, anywhere below the root."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple
from urllib.parse import unquote

from mirdask.corpus.locate.exact_path import ExactPathFinder
from mirdask.corpus.locate.index import FileIndex, Match
from mirdask.corpus.read.extensions import has_audio_extension
from mirdask.corpus.read.folders import FolderWalk, WalkedFile
from mirdask.errors import UsageError
from mirdask.files.access import FileInfo, absolute, file_info
from mirdask.files.members import split_chain
from mirdask.files.urls import is_url, is_web
from mirdask.messages import join_first
from mirdask.text import redact, storable

_FILE_URL_PREFIX = re.compile(r"file:(//(localhost)?)?", re.IGNORECASE)
#: The start of a path that does not begin at the root: `/`, `~`, `D:/` or `../`.
_STARTS_OUTSIDE_ROOT = re.compile(r"[/~]|[A-Za-z]:/|\.\./")
#: A path such as `Disk:Music:1.mp3`, as in the text that iTunes exports.
_CLASSIC_MAC_PATH = re.compile(r"[^/:\\]+(:[^/:\\]+){2,}")


class ResolvedFile(NamedTuple):
    """The file that a written path means or, if there is none, the place that it points to."""

    track_id: str
    location: str
    #: The file's version and size, or None if the file was not found.
    info: FileInfo | None
    #: Whether the file was not where the path points, but was found in the index.
    found_by_search: bool = False


class Resolver:
    """Finds the files of one manifest: first where each path points, and then by a search.

    A search must not replace a missing file with a wrong one: `rock/1.mp3` is not `jazz/1.mp3`.
    So a path with folders only matches a file in other folders if the manifest as a whole supports
    that. Call `learn_from` with a sample of the manifest's paths before calling `resolve`.

    The root is indexed when the first search needs it. `files` is the audio below the root, if the
    caller has walked it already. Without `search`, paths are only looked up directly.
    """

    def __init__(
        self, root: str, files: Iterable[WalkedFile] | None = None, *, search: bool = True
    ) -> None:
        self.root = root
        self._files = files
        self._search = search
        self._root_is_container = bool(split_chain(root) or (not is_web(root) and file_info(root)))
        self._exact_paths = ExactPathFinder(root)
        #: The index of the root, and of each container that a path has named.
        self._indexes: dict[str, FileIndex] = {}
        #: Whether no sampled path points at a file, as in a playlist from another machine.
        self._all_paths_miss = True
        #: Whether the files seem to have been converted since the manifest was written.
        self._accept_converted = True
        #: The commonest `Match.base` among the sampled paths.
        self._usual_base: str | None = None
        #: The path that claimed each file that was matched by its own name, without any folder.
        self._claimed_by: dict[str, str] = {}

    def close(self) -> None:
        """Delete the indexes."""
        for index in self._indexes.values():
            index.close()

    def learn_from(self, paths: Iterable[str]) -> None:
        """Learn from a sample of the manifest's paths how far a search may be trusted.

        If any path points straight at a file, the manifest fits the disk, and searches are strict.
        Otherwise the matches show in which folder the manifest's files lie, and whether all of
        them have been converted.
        """
        sample = list(paths)
        self._all_paths_miss = not any(self.directly(path).info for path in sample)
        self._accept_converted = self._all_paths_miss
        self._usual_base = ""
        if not (self._all_paths_miss and self._search):
            return
        matches = [candidates[0] for candidates in map(self._candidates, sample) if candidates]
        self._accept_converted = all(match.is_converted for match in matches)
        if matches:
            sharing_a_folder = [match for match in matches if match.shared_names > 1]
            bases = Counter(match.base for match in sharing_a_folder or matches)
            self._usual_base, _ = bases.most_common(1)[0]

    def resolve(self, written: str) -> ResolvedFile:
        """Return the file that a written path means. Raise a UsageError if it is ambiguous."""
        direct = self.directly(written)
        is_remote = is_url(written) and not written.lower().startswith("file:")
        if direct.info or is_remote:
            return direct
        path = _readings(written)[-1].replace("\\", "/")
        if not self._may_search_for(path):
            return direct
        matches = [match for match in self._candidates(written) if self._is_plausible(match, path)]
        if not matches:
            return direct
        if len(matches) > 1:
            raise UsageError(
                f"{storable(written)!r} could be "
                f"{join_first((storable(match.name) for match in matches), 6)}. "
                "Narrow --root, or spell the paths with --path-pattern."
            )
        match = matches[0]
        if match.shared_names == 1 and "/" in path:
            self._claim(match, path)
        return ResolvedFile(storable(match.name), match.location, match.info, found_by_search=True)

    def directly(self, written: str) -> ResolvedFile:
        """Look only where a written path points, in each of its `_readings`.

        If the root is a container, a relative path is never found here, but only by a search.
        """
        if chain := split_chain(written):
            return self._find_member(*chain)
        if self._root_is_container and not is_url(written):
            return ResolvedFile(storable(written), f"{self.root}/{written}", None)
        misses = []
        for path in _readings(written):
            file = ResolvedFile(*self._exact_paths.find(path))
            if file.info:
                return file
            misses.append(file)
        return misses[0]

    def possible_location(self, written: str) -> str | None:
        """Return the location of any file that a text could mean, or None.

        This is more lenient than `resolve`. It serves to judge whether a column names files.
        """
        if has_audio_extension(written):
            direct = self.directly(written)
            if direct.info:
                return direct.location
        candidates = self._candidates(written)
        return candidates[0].location if candidates else None

    def shared_names(self, written: str) -> int:
        """Count the names at the end of a path that agree with the best-matching file."""
        if self.directly(written).info:
            return len(re.split(r"[/\\]+", written))
        candidates = self._candidates(written)
        return candidates[0].shared_names if candidates else 0

    def _may_search_for(self, path: str) -> bool:
        """Tell whether a path that points at no file is worth a search.

        In a manifest that fits the disk, a complete relative path such as `rock/1.mp3` is not:
        its file is simply missing.
        """
        if self._all_paths_miss:
            return True
        if "/" not in path or not has_audio_extension(path):
            return True
        return _STARTS_OUTSIDE_ROOT.match(path) is not None

    def _is_plausible(self, match: Match, path: str) -> bool:
        """Tell whether a match from the index may be taken for `path`.

        A converted copy only counts if the files were converted in general. Then one of these
        must hold:

        - The path has no folders that could disagree.
        - The file's name and two of its folders agree, such as the artist and the album.
        - The file lies under the usual base, and one of its folders agrees.
        - No sampled path points at a file, and either the whole path agrees or the file lies under
          the usual base.
        """
        if match.is_converted and not self._accept_converted:
            return False
        if "/" not in path or match.shared_names > 2:
            return True
        has_usual_base = match.base == self._usual_base
        if self._all_paths_miss:
            names = [name for name in path.split("/") if name not in ("", ".")]
            return has_usual_base or match.shared_names == len(names)
        return has_usual_base and match.shared_names > 1

    def _claim(self, match: Match, path: str) -> None:
        """Make sure that `a/1.mp3` and `b/1.mp3` are not both matched to one `1.mp3`."""
        first_path = self._claimed_by.setdefault(match.name, path)
        if first_path != path:
            raise UsageError(
                f"{storable(match.name)} could be {storable(first_path)} or "
                f"{storable(path)}. Give the folder that holds their folders as --root."
            )

    def _candidates(self, written: str) -> list[Match]:
        """Search the root, and return the matches of the reading that agrees in the most names."""
        if not self._search or is_web(self.root) or is_web(written):
            return []
        index = self._index_of(self.root)
        results = [index.find(path.replace("\\", "/")) for path in _readings(written)]
        return max(results, key=lambda matches: matches[0].shared_names if matches else 0)

    def _find_member(self, name: str, container: str) -> ResolvedFile:
        """Find the member with exactly this name. A relative `container` starts at the root."""
        is_relative = not is_url(container) and not container.startswith(("/", "~"))
        container = absolute(f"{self.root}/{container}" if is_relative else container)
        if container == self.root:
            track_id = storable(name)
        else:
            container_id = redact(container).removeprefix(redact(f"{self.root}/"))
            track_id = storable(f"{container_id}/{name}")
        if file_info(container):
            for match in self._index_of(container).find(name):
                if match.name == name:
                    return ResolvedFile(track_id, match.location, match.info)
        return ResolvedFile(track_id, f"{container}/{name}", None)

    def _index_of(self, root: str) -> FileIndex:
        """Return the index of a folder or container, and build it if this is the first use."""
        if root not in self._indexes:
            if root == self.root and self._files is not None:
                files = self._files
            else:
                files = FolderWalk(root, audio_only=True).files()
            self._indexes[root] = FileIndex.build(files)
        return self._indexes[root]


def _readings(written: str) -> list[str]:
    """Return the paths that a written path could stand for, the most likely first.

    `%20` is probably a space in a `file:` URL, and probably three characters in a plain path.
    Both readings are returned. `Disk:Music:1.mp3` can also be read as `/Disk/Music/1.mp3`.
    """
    is_file_url = written[: len("file:")].lower() == "file:"
    path = _FILE_URL_PREFIX.sub("", written, count=1) if is_file_url else written
    readings = [path]
    if "%" in path and not is_url(path):
        decoded = unquote(path, errors="surrogateescape")
        if decoded != path:
            readings = [decoded, path] if is_file_url else [path, decoded]
    if _CLASSIC_MAC_PATH.fullmatch(path):
        readings.append("/" + path.replace(":", "/"))
    return readings
