"""A manifest's bytes as text."""

import re
from contextlib import suppress

from mirdask.errors import UsageError
from mirdask.messages import Notify
from mirdask.text import marked_encoding


def decode(raw: bytes, encoding: str | None, notify: Notify) -> str:
    try:
        return raw.decode(encoding or marked_encoding(raw) or "utf-8")
    except LookupError:
        raise UsageError(f"there is no encoding {encoding!r}. Try cp1252 or utf-8.") from None
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        # A file with UTF-8 letters as well is damaged or mixed, not Windows-1252.
        if not (encoding or marked_encoding(raw)) and _few_wide_letters(raw):
            with suppress(UnicodeDecodeError):
                text = raw.decode("cp1252")
                notify(
                    f"The manifest is not UTF-8 (line {line}), so it is read as Windows-1252. "
                    "If letters look wrong, name its encoding with --encoding."
                )
                return text
        raise UsageError(
            f"line {line} is not {error.encoding} text. "
            "Save the file as UTF-8, or name its encoding with --encoding."
        ) from None


def _few_wide_letters(raw: bytes) -> bool:
    valid = sum(not letter.isascii() for letter in raw.decode("utf-8", "ignore"))
    return valid * 8 <= len(re.findall(rb"[\x80-\xff]", raw))
