"""Copying a remote track, or a member of an archive, to a temporary file.

The URLs that a child process will need next are downloaded in the background, while it decodes
the current track.
"""

import shutil
import tempfile
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import IO

from mirdask.audio.limits import Limits
from mirdask.errors import TrackError
from mirdask.files.filesystems import url_to_filesystem
from mirdask.files.members import Member
from mirdask.files.retries import retried
from mirdask.files.urls import is_url, is_web
from mirdask.messages import describe_error

#: The driver retries more often. Here, a dead host would cost the retries for every track.
_RETRIES = 2
_COPY_CHUNK_BYTES = 16 << 20

#: The background downloads that no track has claimed yet, by URL.
_prefetches: dict[str, Future[IO[bytes]]] = {}
#: fsspec keeps a client for each thread, so the threads must last as long as the process.
_download_threads = ThreadPoolExecutor(4)


def prefetch(urls: Sequence[str]) -> None:
    """Start to download `urls` in the background, and abandon any other background downloads."""
    for url in _prefetches.keys() - urls:
        _prefetches.pop(url).cancel()
    for url in urls:
        if url not in _prefetches:
            _prefetches[url] = _download_threads.submit(_download, url)


def copy_to_temporary_file(location: str, limits: Limits) -> IO[bytes]:
    """Return a local copy of a URL or of an archive's member. Closing the file deletes it."""
    if member := Member.at(location):
        from mirdask.audio.sources.unpacking import unpack

        retries = _RETRIES if is_url(location) else 0
        write_member = partial(unpack, member, limits=limits)
        return retried(lambda: _write_temporary_file(write_member), retries)
    if location in _prefetches:
        return _prefetches.pop(location).result()
    return _download(location)


def _download(url: str) -> IO[bytes]:
    """Download `url` to a temporary file. Each retry starts with a new file."""
    return retried(lambda: _write_temporary_file(partial(_copy_url, url)), _RETRIES)


def _write_temporary_file(write: Callable[[IO[bytes]], None]) -> IO[bytes]:
    """Return a new, unbuffered temporary file after `write` has filled it."""
    file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115 (the caller closes it)
    try:
        # The writer is buffered, because an unbuffered write to a full disk can stop short
        # without an error.
        with open(file.fileno(), "wb", closefd=False) as writer:
            write(writer)
    except (OSError, TrackError, ImportError) as error:
        file.close()
        raise error from None
    except Exception as error:
        file.close()
        # Each storage library has errors of its own for a dropped connection.
        raise OSError(describe_error(error)) from None
    return file


def _copy_url(url: str, writer: IO[bytes]) -> None:
    """Write the content of `url` to `writer`, in the way that suits its protocol."""
    filesystem, path = url_to_filesystem(url)
    if is_web(url):
        filesystem.get_file(path, writer)  # `open` would report any HTTP error as "not found"
    elif url.startswith(("s3://", "s3a://")):
        filesystem.get_file(path, f"/dev/fd/{writer.fileno()}")  # one request; `open` makes two
    else:
        with filesystem.open(path, "rb") as remote:
            shutil.copyfileobj(remote, writer, _COPY_CHUNK_BYTES)
