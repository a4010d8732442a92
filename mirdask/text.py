"""Handling text that comes from users: names, tags, labels and URLs.

Such text may be in any encoding, and may hold control characters or passwords. The functions here
detect its encoding, normalise it for comparison, and make it safe to store and to show.
"""

import codecs
import os
import re
import unicodedata

#: UTF-32 comes first, because its little-endian mark begins with the mark of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UTF_16_PROBE_BYTES = 200
_ESCAPED_BYTE = re.compile(rb"\\x([0-9a-f]{2})")
_UNPRINTABLE = re.compile(
    r"[\x00-\x1f\x7f-\x9f"  # control codes
    r"\u2028-\u202e\u2066-\u2069"  # line separators, and controls of the writing direction
    r"\ud800-\udfff]"  # surrogates, which stand for bytes that were not UTF-8
)

#: The `user:password@` or `user@` of a URL.
_URL_CREDENTIALS = re.compile(
    r"(?<=://)"
    r"(?:[^/\s:@]*:(?!\d+/)\S*?"  # a user and a password, which may hold / or @; not host:port/
    r"|[^/\s@]+)"  # or a user alone
    r"@(?=[^@/\s]*(?:[/\s]|$))"  # the last @ before the host
)
_WEB_URL_WITH_QUERY = re.compile(r"""(?P<address>https?://[^\s?'"]*)\?(?P<query>[^\s'"]*)""")
#: A query parameter that says which file is meant. Any other parameter may be a password, or
#: belong to a signature that changes with every link.
_FILE_NAMING_PARAMETER = re.compile(
    r"(?![^=]*(key|sess|auth|token|cred|client|user|sk[ot]|[su]id=))"  # not about an identity
    r"([\w-]*id|track|song|file|(file)?name|path|format|v|version)=",
    re.IGNORECASE,
)


def marked_encoding(head: bytes) -> str | None:
    """Return the encoding that a file's first bytes reveal, or None if they reveal none.

    A byte order mark decides. Without a mark, UTF-16 is recognised by its zero bytes: in Latin
    text they are frequent, and lie either at the even or at the odd positions.
    """
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    probe = head[:_UTF_16_PROBE_BYTES]
    threshold = len(probe) // 8
    even_zeros = probe[0::2].count(0)
    odd_zeros = probe[1::2].count(0)
    if even_zeros < threshold < odd_zeros:
        return "utf-16-le"
    if odd_zeros < threshold < even_zeros:
        return "utf-16-be"
    return None


def storable(name: str) -> str:
    r"""Return a file name as valid Unicode, which Parquet and JSON can store.

    Each byte that is not UTF-8 becomes `\xNN`. `unstored` reverses this.
    """
    # The backslash of a literal "\x" is escaped too, so that different names stay different.
    raw = name.replace("\\x", "\\x5cx").encode("utf-8", "surrogateescape")
    return raw.decode("utf-8", "backslashreplace")


def unstored(name: str) -> str:
    """Return the file name that `storable` turned into `name`."""
    raw = _ESCAPED_BYTE.sub(lambda escape: bytes([int(escape[1], 16)]), name.encode())
    return os.fsdecode(raw)


def tidy(value: str | None) -> str | None:
    """Return the text trimmed, with composed accents and single spaces, or None if it is blank."""
    composed = unicodedata.normalize("NFC", value or "")
    return " ".join(composed.split()) or None


def fold(name: str) -> str:
    """Return a key that is equal for labels or names that differ only in case or in spacing."""
    return "".join(unicodedata.normalize("NFKC", name).casefold().split())


def printable(text: str) -> str:
    """Escape the characters that could move a terminal's cursor, set colours or reorder a line."""
    return _UNPRINTABLE.sub(lambda character: character[0].encode("unicode_escape").decode(), text)


def redact(text: str) -> str:
    """Remove the secrets from every URL in `text`.

    User names and passwords are removed. Of the query of a web address, only the parameters that
    name a file are kept.
    """
    if "://" not in text:
        return text
    without_credentials = _URL_CREDENTIALS.sub("", text)
    return _WEB_URL_WITH_QUERY.sub(_keep_file_naming_parameters, without_credentials)


def _keep_file_naming_parameters(url: re.Match[str]) -> str:
    """Return a matched web address with only those query parameters that name a file."""
    parameters = url["query"].split("&")
    kept = "&".join(filter(_FILE_NAMING_PARAMETER.match, parameters))
    return f"{url['address']}?{kept}" if kept else url["address"]
