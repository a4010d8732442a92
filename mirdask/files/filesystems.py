"""A URL as an fsspec file system and a path in it."""

from typing import Any

from mirdask.files.urls import is_chain

_COLONS = "-mirdask-double-colon-"


def url_to_filesystem(url: str, **options: Any) -> tuple[Any, str]:
    """fsspec splits at every `::`, also in an object's key or an IPv6 address."""
    import fsspec

    filesystem, path = fsspec.url_to_fs(
        url if is_chain(url) else url.replace("::", _COLONS), **options
    )
    return filesystem, path.replace(_COLONS, "::")
