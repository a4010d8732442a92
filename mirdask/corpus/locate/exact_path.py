"""A path as a manifest spells it, looked for just where it points."""

import os
import posixpath
import unicodedata
from functools import lru_cache

from mirdask.files.access import FileInfo, file_info, filesystem_of, remote_files
from mirdask.files.urls import is_url, is_web
from mirdask.text import redact, storable


def _composed(name: str) -> str:
    return unicodedata.normalize("NFC", name)


def _openable(path: str) -> str:
    """Where the locale cannot spell a name, the disk most likely has it in UTF-8."""
    try:
        os.fsencode(path)
    except UnicodeEncodeError:
        return os.fsdecode(path.encode("utf-8", "backslashreplace"))
    return path


class Speller:
    """Tries the spelling as it is, then with slashes and with the disk's form of accents."""

    def __init__(self, root: str) -> None:
        self.root = root.rstrip("/")
        self._local_names = lru_cache(maxsize=256)(self._list_local)
        self._remote_names = lru_cache(maxsize=4096)(self._list_remote)

    def resolve(self, written: str) -> tuple[str, str, FileInfo | None]:
        """The track id, the location, and the file's facts if it is there."""
        slashed = written.replace("\\", "/")
        location, facts = self._find(self._locate(slashed))
        if facts is None and slashed != written and file_info(literal := self._locate(written)):
            location, facts = literal, file_info(literal)
        if location.startswith(f"{self.root}/"):
            track_id = redact(location).removeprefix(redact(f"{self.root}/"))
        elif is_url(location) or os.path.isabs(os.path.expanduser(slashed)):
            track_id = location
        else:
            track_id = os.path.relpath(location, self.root or "/")
        return storable(redact(track_id)), location, facts

    def _locate(self, path: str) -> str:
        if is_url(path):
            return path
        path = os.path.expanduser(path) if path.startswith("~/") else path
        if is_url(self.root) and not os.path.isabs(path):
            scheme, _, base = self.root.partition("://")
            return f"{scheme}://{posixpath.normpath(posixpath.join(base, path))}"
        return os.path.normpath(os.path.join(self.root or "/", _openable(path)))

    def _find(self, location: str) -> tuple[str, FileInfo | None]:
        if is_web(location):
            filesystem_of(location)  # a missing package is said once, not for every track
            return location, FileInfo("web", 0)  # cannot be listed, so a change is not seen
        if not is_url(location):
            if (facts := file_info(location)) or location.isascii():
                return location, facts
            respelled = self._respell(location)
            return respelled, file_info(respelled)
        for spelling in dict.fromkeys(
            (location, _composed(location), unicodedata.normalize("NFD", location))
        ):
            folder, _, name = spelling.rpartition("/")
            if facts := self._remote_names(folder).get(name):
                return spelling, facts
        return location, None

    def _respell(self, path: str) -> str:
        folder, name = os.path.split(path)
        if not name or os.path.lexists(path):
            return path
        folder = self._respell(folder)
        if os.path.lexists(os.path.join(folder, name)):
            return os.path.join(folder, name)
        return os.path.join(folder, self._local_names(folder).get(_composed(name), _composed(name)))

    @staticmethod
    def _list_local(folder: str) -> dict[str, str]:
        try:
            return {_composed(name): name for name in os.listdir(folder)}
        except (OSError, ValueError):
            return {}

    @staticmethod
    def _list_remote(folder: str) -> dict[str, FileInfo]:
        try:
            return dict(remote_files(folder, deep=False))
        except FileNotFoundError:
            return {}
