"""Remote and packed tracks as temporary files. Those that come next are fetched meanwhile."""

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

_RETRIES = 2  # fewer than the driver's, since a dead host costs them for every track

_ahead: dict[str, Future[IO[bytes]]] = {}
# fsspec keeps a client for each thread, so the threads must last.
_threads = ThreadPoolExecutor(4)


def expect(urls: Sequence[str]) -> None:
    """Begin to download these, and let go of any others that were expected."""
    for url in _ahead.keys() - urls:
        _ahead.pop(url).cancel()
    for url in urls:
        if url not in _ahead:
            _ahead[url] = _threads.submit(_download, url)


def fetch(location: str, limits: Limits) -> IO[bytes]:
    if member := Member.at(location):
        from mirdask.audio.sources.unpacking import unpack

        copy = partial(_filled, lambda writer: unpack(member, writer, limits))
        return retried(copy, _RETRIES if is_url(location) else 0)
    return _ahead.pop(location).result() if location in _ahead else _download(location)


def _download(url: str) -> IO[bytes]:
    return retried(partial(_filled, partial(_copy, url)), _RETRIES)


def _filled(write: Callable[[IO[bytes]], None]) -> IO[bytes]:
    file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115 (the caller closes it)
    try:
        # Unbuffered, a write to a full disk could stop short without an error.
        with open(file.fileno(), "wb", closefd=False) as writer:
            write(writer)
    except Exception as error:
        file.close()
        # Each storage library has errors of its own for a dropped connection.
        known = isinstance(error, OSError | TrackError | ImportError)
        raise error if known else OSError(describe_error(error)) from None
    return file


def _copy(url: str, writer: IO[bytes]) -> None:
    filesystem, path = url_to_filesystem(url)
    if is_web(url):
        filesystem.get_file(path, writer)  # `open` would call any HTTP error "not found"
    elif url.startswith(("s3://", "s3a://")):  # one request, where `open` makes two
        filesystem.get_file(path, f"/dev/fd/{writer.fileno()}")
    else:
        with filesystem.open(path, "rb") as remote:
            shutil.copyfileobj(remote, writer, 16 << 20)
