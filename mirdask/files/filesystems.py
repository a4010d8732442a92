"""Turning a URL into an fsspec file system and a path in it."""

from typing import Any

from mirdask.files.urls import is_chain

_COLONS_PLACEHOLDER = "-mirdask-double-colon-"


def url_to_filesystem(url: str, **options: Any) -> tuple[Any, str]:
    """Return the file system of `url`, and the path within it. `options` go to fsspec.

    fsspec splits a URL at every `::`, even in an object's key or in an IPv6 address. Unless the
    URL really is a chain, the colons are therefore hidden from fsspec and put back afterwards.
    """
    import fsspec

    if not is_chain(url):
        url = url.replace("::", _COLONS_PLACEHOLDER)
    filesystem, path = fsspec.url_to_fs(url, **options)
    return filesystem, path.replace(_COLONS_PLACEHOLDER, "::")
