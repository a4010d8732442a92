"""Describing, listing, reading and writing files, at local paths and fsspec URLs alike.

Requests to remote storage are retried. A storage that stays out of reach raises a MirdaskError, so
that it is never mistaken for a missing file.
"""

import os
import stat
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple, TypeVar

from mirdask.errors import MirdaskError, UsageError
from mirdask.files.filesystems import url_to_filesystem
from mirdask.files.members import split_chain
from mirdask.files.retries import retried
from mirdask.files.urls import Location, is_url
from mirdask.messages import describe_error
from mirdask.text import redact

Result = TypeVar("Result")

#: What the various file systems call a file's version, in order of preference.
_VERSION_KEYS = ("ETag", "etag", "LastModified", "last_modified", "mtime", "CRC", "created")


class FileInfo(NamedTuple):
    """What is known about an existing file without reading it."""

    #: The file version, as in `Track.stamp`: the size, a colon, and the modification time or ETag.
    stamp: str
    #: The size in bytes.
    size: int


def absolute(location: Location) -> str:
    """Return a user's path or URL in the form that the rest of the code expects.

    A local path becomes absolute, with `~` expanded and without `file://`. A URL loses its trailing
    slashes. In a chain such as `zip://rock::all.zip`, the container is made absolute.
    """
    if not isinstance(location, str | os.PathLike):
        raise UsageError(f"Give a path or a URL, not {type(location).__name__}.")
    text = os.fspath(location).removeprefix("file://")
    if not text:
        raise UsageError("A path is empty. Give a folder, a file or a URL.")
    if chain := split_chain(text):
        name, container = chain
        protocol = text.partition(":")[0]
        return f"{protocol}://{name}::{absolute(container)}"
    if text.startswith(("zip://", "tar://")):
        # Without `::`, what follows the protocol is the archive itself.
        return absolute(text.partition("://")[2])
    if is_url(text):
        return text.rstrip("/")
    return os.path.abspath(os.path.expanduser(text))


def is_s3(url: str) -> bool:
    """Tell whether a URL is served by s3fs."""
    return url.startswith(("s3://", "s3a://"))


def filesystem_of(url: str) -> tuple[Any, str]:
    """Return the fsspec file system of `url`, which caches no listings, and the path within it.

    Raises a UsageError if the URL is not valid, or if the package for its protocol is missing.
    """
    if url.startswith("s3") and redact(url) != url:
        raise UsageError(
            "An S3 URL cannot carry credentials. Set AWS_ACCESS_KEY_ID and "
            "AWS_SECRET_ACCESS_KEY, or AWS_PROFILE."
        )
    try:
        filesystem, path = url_to_filesystem(url, use_listings_cache=False)
    except ImportError as error:
        remedy = (
            "Install mirdask with its s3 extra." if url.startswith("s3") else describe_error(error)
        )
        raise UsageError(f"A package is missing to open {redact(url)}. {remedy}") from None
    except ValueError as error:
        raise UsageError(f"Cannot open {redact(url)}: {describe_error(error)}.") from None
    return filesystem, path


def with_retries(request: Callable[[], Result], subject: str) -> Result:
    """Make a request that a command depends on, and explain to the user if it keeps failing.

    The request is repeated by `retried`. FileNotFoundError and FileExistsError are answers that
    the caller may expect, so they pass through. Any other error becomes a MirdaskError that names
    `subject`, the URL that the request is about.
    """
    try:
        return retried(request)
    except (FileNotFoundError, FileExistsError):
        raise
    except Exception as error:  # Each storage library has its own exception classes.
        raise MirdaskError(
            f"Cannot reach {redact(subject)}: {describe_error(error)}. "
            "Check the address and the credentials, then run the same command again."
        ) from None


def local_file_info(status: os.stat_result) -> FileInfo:
    """Return a local file's version and size from the result of `os.stat`."""
    return FileInfo(f"{status.st_size}:{status.st_mtime_ns}", status.st_size)


def remote_file_info(details: Mapping[str, Any]) -> FileInfo:
    """Return a remote file's version and size from its entry in an fsspec or S3 listing."""
    size = int(details.get("size") or details.get("Size") or 0)
    version = next((details[key] for key in _VERSION_KEYS if details.get(key)), "")
    return FileInfo(f"{size}:{version}", size)


def file_info(location: str) -> FileInfo | None:
    """Return a file's version and size, or None if there is no regular file at `location`.

    A chain such as `zip://1.mp3::all.zip` also gives None, because a member is only found by
    listing its container.
    """
    if not is_url(location):
        try:
            status = os.stat(location)
        except (OSError, ValueError):
            return None
        return local_file_info(status) if stat.S_ISREG(status.st_mode) else None
    if split_chain(location):
        return None
    filesystem, path = filesystem_of(location)
    try:
        details = with_retries(lambda: filesystem.info(path), location)
    except FileNotFoundError:
        return None
    return remote_file_info(details) if details["type"] == "file" else None


def is_readable(location: str) -> bool:
    """Tell whether this process can see a file and, if the file is local, may read it."""
    try:
        if file_info(location) is None:
            return False
    except MirdaskError:
        return False
    return is_url(location) or os.access(location, os.R_OK)


def read_bytes(location: str) -> bytes:
    """Return the whole content of a local or remote file."""
    if is_url(location):
        filesystem, path = filesystem_of(location)
        return bytes(with_retries(lambda: filesystem.cat_file(path), location))
    with open(location, "rb") as file:
        return file.read()


def write_bytes(target: Location, data: bytes) -> None:
    """Write a local or remote file, creating local folders as needed. This is not atomic."""
    location = absolute(target)
    try:
        if is_url(location):
            filesystem, path = filesystem_of(location)
            with_retries(lambda: filesystem.pipe_file(path, data), location)
        else:
            os.makedirs(os.path.dirname(location), exist_ok=True)
            with open(location, "wb") as file:
                file.write(data)
    except OSError as error:
        raise MirdaskError(
            f"Cannot write {redact(location)}: {describe_error(error)}. Choose another place."
        ) from None


def refuse_to_replace(source: Location, target: Location) -> None:
    """Raise a UsageError if `target` is the file `source`, by the same name or through a link."""
    input_path = absolute(source)
    output_path = absolute(target)
    both_exist = os.path.exists(input_path) and os.path.exists(output_path)
    if input_path == output_path or (both_exist and os.path.samefile(input_path, output_path)):
        raise UsageError(
            f"Writing {redact(output_path)} would destroy the input. Choose another name."
        )


def remote_files(url: str, *, deep: bool) -> Iterator[tuple[str, FileInfo]]:
    """Yield the files below a URL in name order, each with its path relative to the URL.

    With `deep`, files in subfolders are included. The versions and sizes come from the listing,
    so there is no request for each file.
    """
    filesystem, path = filesystem_of(url)
    if is_s3(url):
        yield from _s3_files(filesystem, path, url, deep)
        return
    max_depth = None if deep else 1
    details_by_name = with_retries(lambda: filesystem.find(path, max_depth, detail=True), url)
    for name, details in sorted(details_by_name.items()):
        yield name.removeprefix(path.rstrip("/")).lstrip("/"), remote_file_info(details)


def _s3_files(filesystem: Any, path: str, url: str, deep: bool) -> Iterator[tuple[str, FileInfo]]:
    """List S3 one page at a time, because s3fs would gather the whole listing in memory first."""
    bucket, _, key = path.partition("/")
    prefix = f"{key}/" if key else ""
    request = {"Bucket": bucket, "Prefix": prefix}
    if not deep:
        request["Delimiter"] = "/"
    while True:
        page = with_retries(lambda: filesystem.call_s3("list_objects_v2", **request), url)
        for details in page.get("Contents", ()):
            is_folder_marker = details["Key"].endswith("/")
            if not is_folder_marker:
                yield details["Key"].removeprefix(prefix), remote_file_info(details)
        if not page.get("IsTruncated"):
            return
        request["ContinuationToken"] = page["NextContinuationToken"]
