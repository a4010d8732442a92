"""Decoding the bytes of a manifest into text."""

import re
from contextlib import suppress

from mirdask.errors import UsageError
from mirdask.messages import Notify
from mirdask.text import marked_encoding

#: Windows-1252 text can contain valid UTF-8 by chance, but only about one letter for every so many
#: bytes outside ASCII.
_BYTES_PER_CHANCE_LETTER = 8


def decode(content: bytes, encoding: str | None, notify: Notify) -> str:
    """Decode a manifest with the user's `encoding`, or the one its first bytes show, or UTF-8.

    If UTF-8 was only assumed and does not fit, Windows-1252 is tried, with a message. It is not
    tried on a file that also has many UTF-8 letters, because such a file is damaged or mixed.
    """
    known_encoding = encoding or marked_encoding(content)
    try:
        return content.decode(known_encoding or "utf-8")
    except LookupError:
        raise UsageError(f"there is no encoding {encoding!r}. Try cp1252 or utf-8.") from None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        if not known_encoding and _has_few_utf8_letters(content):
            with suppress(UnicodeDecodeError):
                text = content.decode("cp1252")
                notify(
                    f"The manifest is not UTF-8 (line {line}), so it is read as Windows-1252. "
                    "If letters look wrong, name its encoding with --encoding."
                )
                return text
        raise UsageError(
            f"line {line} is not {error.encoding} text. "
            "Save the file as UTF-8, or name its encoding with --encoding."
        ) from None


def _has_few_utf8_letters(content: bytes) -> bool:
    """Tell whether the valid UTF-8 letters outside ASCII are few enough to be there by chance."""
    utf8_letters = sum(not letter.isascii() for letter in content.decode("utf-8", "ignore"))
    non_ascii_bytes = len(re.findall(rb"[\x80-\xff]", content))
    return utf8_letters * _BYTES_PER_CHANCE_LETTER <= non_ascii_bytes
