"""Telling URLs from local paths, by their text alone."""

import os
import re

#: A local path or an fsspec URL, as a user gives it.
Location = str | os.PathLike[str]

#: The protocols that fsspec chains to another URL with `::`. After anything else, two colons are
#: part of a file's name.
_WRAPPERS = "simplecache|filecache|blockcache|cached|dask|dir|libarchive|parquet|reference|tar|zip"
_CHAIN = re.compile(rf"(?:{_WRAPPERS})://|(?:{_WRAPPERS})::(?=/|\w+(?:://|::))")
_URL = re.compile(rf"[A-Za-z][A-Za-z0-9+.-]+://|{_CHAIN.pattern}")


def is_url(location: str) -> bool:
    """Tell whether a location starts with a protocol, such as `s3://`, or is a chain."""
    return _URL.match(location) is not None


def is_chain(location: str) -> bool:
    """Tell whether a URL wraps another location, as `simplecache::s3://bucket/key` does."""
    return _CHAIN.match(location) is not None


def is_web(location: str) -> bool:
    """Tell whether a location is an HTTP or HTTPS URL."""
    return location.startswith(("http://", "https://"))


def without_query(location: str) -> str:
    """Cut a web URL at its `?`. In any other location a `?` is part of the name, and stays."""
    return location.partition("?")[0] if is_web(location) else location
