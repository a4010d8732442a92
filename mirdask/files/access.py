"""Local paths and fsspec URLs behind one small interface for listing."""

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


class FileInfo(NamedTuple):
    stamp: str
    size: int


def absolute(location: Location) -> str:
    """An absolute local path, or a URL without its last slash."""
    if not isinstance(location, str | os.PathLike):
        raise UsageError(f"Give a path or a URL, not {type(location).__name__}.")
    text = os.fspath(location).removeprefix("file://")
    if not text:
        raise UsageError("A path is empty. Give a folder, a file or a URL.")
    if chain := split_chain(text):
        return f"{text.partition(':')[0]}://{chain[0]}::{absolute(chain[1])}"
    if text.startswith(("zip://", "tar://")):  # without `::`, what follows is the archive
        return absolute(text[6:])
    return text.rstrip("/") if is_url(text) else os.path.abspath(os.path.expanduser(text))


def is_s3(url: str) -> bool:
    return url.startswith(("s3://", "s3a://"))


def filesystem_of(url: str) -> tuple[Any, str]:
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
    """Make a request to remote storage, again if the error may be passing."""
    try:
        return retried(request)
    except (FileNotFoundError, FileExistsError):
        raise
    except Exception as error:  # each storage library has errors of its own
        raise MirdaskError(
            f"Cannot reach {redact(subject)}: {describe_error(error)}. "
            "Check the address and the credentials, then run the same command again."
        ) from None


def local_file_info(status: os.stat_result) -> FileInfo:
    return FileInfo(f"{status.st_size}:{status.st_mtime_ns}", status.st_size)


def remote_file_info(details: Mapping[str, Any]) -> FileInfo:
    size = int(details.get("size") or details.get("Size") or 0)
    keys = ("ETag", "etag", "LastModified", "last_modified", "mtime", "CRC", "created")
    version = next((details[key] for key in keys if details.get(key)), "")
    return FileInfo(f"{size}:{version}", size)


def file_info(location: str) -> FileInfo | None:
    """One file's stamp and size, or None when there is no such file."""
    if not is_url(location):
        try:
            status = os.stat(location)
        except (OSError, ValueError):
            return None
        return local_file_info(status) if stat.S_ISREG(status.st_mode) else None
    if split_chain(location):
        return None  # a member is found by listing its container
    filesystem, path = filesystem_of(location)
    try:
        details = with_retries(lambda: filesystem.info(path), location)
    except FileNotFoundError:
        return None
    return remote_file_info(details) if details["type"] == "file" else None


def is_readable(location: str) -> bool:
    try:
        return bool(file_info(location)) and (is_url(location) or os.access(location, os.R_OK))
    except MirdaskError:
        return False


def read_bytes(location: str) -> bytes:
    if is_url(location):
        filesystem, path = filesystem_of(location)
        return bytes(with_retries(lambda: filesystem.cat_file(path), location))
    with open(location, "rb") as file:
        return file.read()


def write_bytes(target: Location, data: bytes) -> None:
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
    one, other = absolute(source), absolute(target)
    both_exist = os.path.exists(one) and os.path.exists(other)
    if one == other or (both_exist and os.path.samefile(one, other)):
        raise UsageError(f"Writing {redact(other)} would destroy the input. Choose another name.")


def remote_files(url: str, *, deep: bool) -> Iterator[tuple[str, FileInfo]]:
    """The files below a URL, by relative name, without a request for each."""
    filesystem, path = filesystem_of(url)
    if is_s3(url):
        yield from _s3_pages(filesystem, path, url, deep)
        return
    found = with_retries(lambda: filesystem.find(path, None if deep else 1, detail=True), url)
    for name, details in sorted(found.items()):
        yield name.removeprefix(path.rstrip("/")).lstrip("/"), remote_file_info(details)


def _s3_pages(filesystem: Any, path: str, url: str, deep: bool) -> Iterator[tuple[str, FileInfo]]:
    """s3fs would gather the whole listing in memory first."""
    bucket, _, key = path.partition("/")
    prefix = f"{key}/" if key else ""
    request = {"Bucket": bucket, "Prefix": prefix, **({} if deep else {"Delimiter": "/"})}
    while True:
        page = with_retries(lambda: filesystem.call_s3("list_objects_v2", **request), url)
        for details in page.get("Contents", ()):
            if not details["Key"].endswith("/"):
                yield details["Key"].removeprefix(prefix), remote_file_info(details)
        if not page.get("IsTruncated"):
            return
        request["ContinuationToken"] = page["NextContinuationToken"]
