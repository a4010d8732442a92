"""Telling URLs from paths, and keeping their secrets out of sight."""

import os
import re

#: A local path or an fsspec URL.
Location = str | os.PathLike[str]

#: fsspec chains these to another URL with `::`. Anywhere else two colons are part of a name.
_WRAPPERS = "simplecache|filecache|blockcache|cached|dask|dir|libarchive|parquet|reference|tar|zip"
_CHAIN = re.compile(rf"(?:{_WRAPPERS})://|(?:{_WRAPPERS})::(?=/|\w+(?:://|::))")
_URL = re.compile(rf"[A-Za-z][A-Za-z0-9+.-]+://|{_CHAIN.pattern}")
_USER_INFO = re.compile(r"(?<=://)(?:[^/\s:@]*:(?!\d+/)\S*?|[^/\s@]+)@(?=[^@/\s]*(?:[/\s]|$))")
_WEB_QUERY = re.compile(r"""(https?://[^\s?'"]*)\?([^\s'"]*)""")
# Any other parameter may be a password, or a part of a signature that changes with every link.
_NAMING_PARAMETER = re.compile(
    r"(?![^=]*(key|sess|auth|token|cred|client|user|sk[ot]|[su]id=))"
    r"([\w-]*id|track|song|file|(file)?name|path|format|v|version)=",
    re.IGNORECASE,
)


def is_url(location: str) -> bool:
    return _URL.match(location) is not None


def is_chain(location: str) -> bool:
    return _CHAIN.match(location) is not None


def is_web(location: str) -> bool:
    return location.startswith(("http://", "https://"))


def without_query(location: str) -> str:
    return location.partition("?")[0] if is_web(location) else location


def redact(text: str) -> str:
    """Text whose URLs have no credentials, and only the parameters that name a file."""

    def trimmed(url: re.Match[str]) -> str:
        kept = "&".join(filter(_NAMING_PARAMETER.match, url[2].split("&")))
        return f"{url[1]}?{kept}" if kept else url[1]

    return _WEB_QUERY.sub(trimmed, _USER_INFO.sub("", text)) if "://" in text else text
