"""A manifest's name for a file to the file that it means, wherever below the root that lies."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple
from urllib.parse import unquote

from mirdask.corpus.locate.exact_path import Speller
from mirdask.corpus.locate.index import Index, Match
from mirdask.corpus.read.extensions import names_audio
from mirdask.corpus.read.folders import File, FolderWalk
from mirdask.errors import UsageError
from mirdask.files.access import FileInfo, absolute, file_info
from mirdask.files.members import split_chain
from mirdask.files.urls import is_url, is_web
from mirdask.messages import join_first
from mirdask.text import redact, storable

_FILE_URL = re.compile(r"file:(//(localhost)?)?", re.IGNORECASE)
_ELSEWHERE = re.compile(r"[/~]|[A-Za-z]:/|\.\./")
_CLASSIC_MAC = re.compile(r"[^/:\\]+(:[^/:\\]+){2,}")


class Found(NamedTuple):
    track_id: str
    location: str
    #: None if the file is not there.
    facts: FileInfo | None
    #: It was not where the manifest says, and the index gave it.
    searched: bool = False


def _spellings(written: str) -> Iterator[str]:
    bare = _FILE_URL.sub("", written, 1) if written[:5].lower() == "file:" else written
    decoded = unquote(bare, errors="surrogateescape") if "%" in bare and not is_url(bare) else bare
    yield from dict.fromkeys((decoded, bare) if bare != written else (bare, decoded))
    if _CLASSIC_MAC.fullmatch(bare):  # as in the text that iTunes exports
        yield "/" + bare.replace(":", "/")


class Resolver:
    """Looks where a path points, and then in the index.

    A path with folders takes a file from other folders only where the manifest as a whole shows
    that: `rock/1.mp3` is not found as `jazz/1.mp3`.
    """

    def __init__(
        self, root: str, files: Iterable[File] | None = None, *, search: bool = True
    ) -> None:
        self.root, self._files, self._search = root, files, search
        self._is_packed = bool(split_chain(root) or (not is_web(root) and file_info(root)))
        self._speller = Speller(root)
        self._indexes: dict[str, Index] = {}
        #: Whether no path leads anywhere as it is, and whether no file has the extension given.
        self._foreign = self._converted = True
        #: Where below the root the agreeing parts of paths usually begin.
        self._base: str | None = None
        self._by_name_alone: dict[str, str] = {}

    def close(self) -> None:
        for index in self._indexes.values():
            index.close()

    def learn(self, paths: Iterable[str]) -> None:
        """Take the manifest's habits from a sample of its paths."""
        sample = list(paths)
        self._foreign = self._converted = not any(self.directly(path).facts for path in sample)
        self._base = ""
        if self._foreign and self._search:
            matches = [found[0] for path in sample if (found := self._candidates(path))]
            self._converted = all(match.converted for match in matches)
            deep = [match for match in matches if match.shared > 1] or matches
            self._base = next(iter(Counter(m.base for m in deep).most_common(1)), ("", 0))[0]

    def directly(self, written: str) -> Found:
        if chain := split_chain(written):
            return self._in_container(*chain)
        if self._is_packed and not is_url(written):
            return Found(storable(written), f"{self.root}/{written}", None)
        first = None
        for spelling in _spellings(written):
            found = Found(*self._speller.resolve(spelling))
            if found.facts:
                return found
            first = first or found
        assert first
        return first

    def possible(self, written: str) -> str | None:
        """A file that this could mean, by which to judge a whole column."""
        if names_audio(written) and (direct := self.directly(written)).facts:
            return direct.location
        return next((match.location for match in self._candidates(written)), None)

    def agreement(self, written: str) -> int:
        """How many names at the end of a path agree with some file's."""
        if self.directly(written).facts:
            return len(re.split(r"[/\\]+", written))
        return next((match.shared for match in self._candidates(written)), 0)

    def resolve(self, written: str) -> Found:
        direct = self.directly(written)
        if direct.facts or (is_url(written) and not written.lower().startswith("file:")):
            return direct
        path = [*_spellings(written)][-1].replace("\\", "/")
        is_bare, is_elsewhere = "/" not in path, bool(_ELSEWHERE.match(path))
        if not (is_bare or is_elsewhere or self._foreign or not names_audio(path)):
            return direct
        depth = len([part for part in path.split("/") if part not in ("", ".")])
        matches = [
            match
            for match in self._candidates(written)
            if (self._converted or not match.converted)
            and (is_bare or self._is_plausible(match, depth))
        ]
        if len(matches) > 1:
            raise UsageError(
                f"{storable(written)!r} could be "
                f"{join_first((storable(m.name) for m in matches), 6)}. "
                "Narrow --root, or spell the paths with --path-pattern."
            )
        if not matches:
            return direct
        name, location, facts, shared, _ = matches[0]
        if shared == 1 and not is_bare and self._by_name_alone.setdefault(name, path) != path:
            raise UsageError(
                f"{storable(name)} could be {storable(self._by_name_alone[name])} or "
                f"{storable(path)}. Give the folder that holds their folders as --root."
            )
        return Found(storable(name), location, facts, searched=True)

    def _is_plausible(self, match: Match, depth: int) -> bool:
        if match.shared > 2 or (self._foreign and match.shared == depth):
            return True
        return match.base == self._base and (match.shared > 1 or self._foreign)

    def _candidates(self, written: str) -> list[Match]:
        if not self._search or is_web(self.root) or is_web(written):
            return []
        index = self._index(self.root)
        found = (index.find(spelling.replace("\\", "/")) for spelling in _spellings(written))
        return max(found, key=lambda matches: matches[0].shared if matches else 0)

    def _in_container(self, name: str, container: str) -> Found:
        is_relative = not is_url(container) and not container.startswith(("/", "~"))
        container = absolute(f"{self.root}/{container}" if is_relative else container)
        matches = self._index(container).find(name) if file_info(container) else []
        inside = redact(container).removeprefix(redact(f"{self.root}/"))
        track_id = storable(name if container == self.root else f"{inside}/{name}")
        for match in matches:
            if match.name == name:
                return Found(track_id, match.location, match.facts)
        return Found(track_id, f"{container}/{name}", None)

    def _index(self, root: str) -> Index:
        if root not in self._indexes:
            known = self._files if root == self.root else None
            self._indexes[root] = Index(known or FolderWalk(root, describe=False))
        return self._indexes[root]
