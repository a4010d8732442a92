"""Users' text: decoding it, comparing it, and making it safe to store and to show."""

import codecs
import os
import re
import unicodedata

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_USER_INFO = re.compile(r"(?<=://)(?:[^/\s:@]*:(?!\d+/)\S*?|[^/\s@]+)@(?=[^@/\s]*(?:[/\s]|$))")
_WEB_QUERY = re.compile(r"""(https?://[^\s?'"]*)\?([^\s'"]*)""")
# Any other parameter may be a password, or a part of a signature that changes with every link.
_NAMING_PARAMETER = re.compile(
    r"(?![^=]*(key|sess|auth|token|cred|client|user|sk[ot]|[su]id=))"
    r"([\w-]*id|track|song|file|(file)?name|path|format|v|version)=",
    re.IGNORECASE,
)


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a file's first bytes give away, if any."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[:200:2].count(0), head[1:200:2].count(0)
    if max(even, odd) > len(head[:200]) // 8 > min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def storable(name: str) -> str:
    r"""A file name as valid Unicode. Bytes that are not UTF-8 become `\xNN`."""
    # Escaping a literal "\x" keeps two different names from meeting.
    raw = name.replace("\\x", "\\x5cx").encode("utf-8", "surrogateescape")
    return raw.decode("utf-8", "backslashreplace")


def unstored(name: str) -> str:
    """The file name that `storable` was given."""
    raw = re.sub(rb"\\x([0-9a-f]{2})", lambda found: bytes([int(found[1], 16)]), name.encode())
    return os.fsdecode(raw)


def tidy(value: str | None) -> str | None:
    """Composed accents and single spaces; None when nothing is left."""
    return " ".join(unicodedata.normalize("NFC", value or "").split()) or None


def fold(name: str) -> str:
    """What remains of a label or a name when case and spacing do not count."""
    return "".join(unicodedata.normalize("NFKC", name).casefold().split())


def printable(text: str) -> str:
    """Text that cannot move a terminal's cursor, change its colours or reorder a line."""
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], text)


def redact(text: str) -> str:
    """Text whose URLs have no credentials, and only the parameters that name a file."""

    def trimmed(url: re.Match[str]) -> str:
        kept = "&".join(filter(_NAMING_PARAMETER.match, url[2].split("&")))
        return f"{url[1]}?{kept}" if kept else url[1]

    return _WEB_QUERY.sub(trimmed, _USER_INFO.sub("", text)) if "://" in text else text
