"""Looking for a file exactly where a manifest's path points."""

import os
import posixpath
import unicodedata
from functools import lru_cache

from mirdask.files.access import FileInfo, file_info, filesystem_of, remote_files
from mirdask.files.urls import is_url, is_web
from mirdask.text import redact, storable

#: A web server cannot be listed, so every web URL is taken to exist and never to change.
_WEB_FILE = FileInfo(stamp="web", size=0)


class ExactPathFinder:
    """Finds the file that a path points to, starting relative paths at `root`.

    It allows for two differences between systems: backslashes between folders, and accents that
    are stored as one character (Unicode form NFC) or as two (NFD, as on macOS). The listings of
    recent folders are cached, so remote storage is asked once for a folder, not once for a file.
    """

    def __init__(self, root: str) -> None:
        self.root = root.rstrip("/")
        self._local_names = lru_cache(maxsize=256)(_list_local_folder)
        self._remote_files = lru_cache(maxsize=4096)(_list_remote_folder)

    def find(self, written: str) -> tuple[str, str, FileInfo | None]:
        """Return the track id, the location, and the file's info, which is None if it is missing.

        Backslashes are read as separators first, and only then as part of a file's name.
        """
        with_slashes = written.replace("\\", "/")
        location, info = self._look_up(self._location_of(with_slashes))
        if info is None and with_slashes != written:
            literal_location = self._location_of(written)
            info = file_info(literal_location)
            if info:
                location = literal_location
        return self._track_id(with_slashes, location), location, info

    def _track_id(self, path: str, location: str) -> str:
        """Return the track id for the file at `location`, which the manifest gave as `path`.

        Below the root, the id is relative to the root. Elsewhere it is relative, such as
        `../other/1.mp3`, only if the manifest's path was.
        """
        if location.startswith(f"{self.root}/"):
            track_id = redact(location).removeprefix(redact(f"{self.root}/"))
        elif is_url(location) or os.path.isabs(os.path.expanduser(path)):
            track_id = location
        else:
            track_id = os.path.relpath(location, self.root or "/")
        return storable(redact(track_id))

    def _location_of(self, path: str) -> str:
        """Join a path to the root, unless it is absolute or a URL."""
        if is_url(path):
            return path
        if path.startswith("~/"):
            path = os.path.expanduser(path)
        if is_url(self.root) and not os.path.isabs(path):
            scheme, _, base = self.root.partition("://")
            return f"{scheme}://{posixpath.normpath(posixpath.join(base, path))}"
        return os.path.normpath(os.path.join(self.root or "/", _openable(path)))

    def _look_up(self, location: str) -> tuple[str, FileInfo | None]:
        """Return the location with its accents as the storage has them, and the file's info."""
        if is_web(location):
            filesystem_of(location)  # Report a missing package now, not once for every track.
            return location, _WEB_FILE
        if is_url(location):
            return self._look_up_remote(location)
        info = file_info(location)
        if info or location.isascii():
            return location, info
        location = self._with_accents_as_on_disk(location)
        return location, file_info(location)

    def _look_up_remote(self, url: str) -> tuple[str, FileInfo | None]:
        """Look for a URL in the listing of its folder: as it is, composed, and decomposed."""
        for spelling in dict.fromkeys((url, _composed(url), unicodedata.normalize("NFD", url))):
            folder, _, name = spelling.rpartition("/")
            if info := self._remote_files(folder).get(name):
                return spelling, info
        return url, None

    def _with_accents_as_on_disk(self, path: str) -> str:
        """Respell each name in a local path as its folder lists it. Missing names are composed."""
        folder, name = os.path.split(path)
        if not name or os.path.lexists(path):
            return path
        folder = self._with_accents_as_on_disk(folder)
        if not os.path.lexists(os.path.join(folder, name)):
            composed_name = _composed(name)
            name = self._local_names(folder).get(composed_name, composed_name)
        return os.path.join(folder, name)


def _composed(name: str) -> str:
    return unicodedata.normalize("NFC", name)


def _openable(path: str) -> str:
    """Return `path` in a form that the operating system accepts.

    If the locale's encoding cannot represent a name, the disk most likely has it in UTF-8.
    """
    try:
        os.fsencode(path)
    except UnicodeEncodeError:
        return os.fsdecode(path.encode("utf-8", "backslashreplace"))
    return path


def _list_local_folder(folder: str) -> dict[str, str]:
    """Map the composed form of each name in a folder to the name on disk."""
    try:
        return {_composed(name): name for name in os.listdir(folder)}
    except (OSError, ValueError):
        return {}


def _list_remote_folder(folder: str) -> dict[str, FileInfo]:
    """Map the name of each file in a remote folder to its info. A missing folder is empty."""
    try:
        return dict(remote_files(folder, deep=False))
    except FileNotFoundError:
        return {}
