"""Telling URLs from paths."""

import os
import re

#: A local path or an fsspec URL.
Location = str | os.PathLike[str]

#: fsspec chains these to another URL with `::`. Anywhere else two colons are part of a name.
_WRAPPERS = "simplecache|filecache|blockcache|cached|dask|dir|libarchive|parquet|reference|tar|zip"
_CHAIN = re.compile(rf"(?:{_WRAPPERS})://|(?:{_WRAPPERS})::(?=/|\w+(?:://|::))")
_URL = re.compile(rf"[A-Za-z][A-Za-z0-9+.-]+://|{_CHAIN.pattern}")


def is_url(location: str) -> bool:
    return _URL.match(location) is not None


def is_chain(location: str) -> bool:
    return _CHAIN.match(location) is not None


def is_web(location: str) -> bool:
    return location.startswith(("http://", "https://"))


def without_query(location: str) -> str:
    return location.partition("?")[0] if is_web(location) else location
