"""Writing and recognising the texts in a table's `warnings` column.

A row's warnings are about the audio, about one family, or about the segment. When a table gains
or loses a family, mirdask must tell these apart in rows that an earlier run stored. The texts
below are therefore part of the stored format: do not reword them. No other module may look
inside a warning.

Warnings about the audio, such as "skipped 3 damaged packets", are worded by the decoder that met
the damage. Any text that this module does not recognise counts as a warning about the audio.
"""

import re
from collections.abc import Iterable, Sequence

#: The segment holds only zeros, although the whole track does not.
SILENT_SEGMENT = "the segment is silent"
#: A family or segment was added to the table while this track's file could not be processed.
NOT_COMPUTED = "some values are null: the file could not be processed when they were added"

_TOO_SHORT = " is null: it needs"
_ABOUT_A_FAMILY = re.compile(r"(\w+) is null: |some (\w+) values overflowed")
_ABOUT_THE_SEGMENT = "the segment"
_FIRST_RELEASE_TOO_SHORT = "every value is null"


def too_short(family: str, needed_seconds: float) -> str:
    """Return the warning that a family is null because the segment is too short for it."""
    return f"{family}{_TOO_SHORT} {needed_seconds:.2f} s of audio"


def overflowed(family: str) -> str:
    """Return the warning that some of a family's values were not finite and are stored as null."""
    return f"some {family} values overflowed and are null"


def is_too_short(warning: str) -> bool:
    """Return whether `too_short` made this warning."""
    return _TOO_SHORT in warning


def is_first_release_too_short(warning: str) -> bool:
    """Return whether this is the first release's warning that a segment is too short.

    That release wrote one warning for the whole row, "every value is null: they need ...", where
    later releases write one for each family.
    """
    return warning.startswith(_FIRST_RELEASE_TOO_SHORT)


def family_of(warning: str) -> str | None:
    """Return the family that a warning is about, or None if it is about something else."""
    match = _ABOUT_A_FAMILY.match(warning)
    if match is None:
        return None
    return match[1] or match[2]


def in_extraction_order(warnings: Iterable[str], families: Sequence[str]) -> list[str]:
    """Return the warnings without repeats, in the order in which an extraction writes them.

    Warnings about the audio come first, then the warnings about each of `families` in turn, and
    then the warnings about the segment.
    """

    def position(warning: str) -> int:
        family = family_of(warning)
        if family is not None:
            return families.index(family)
        if warning.startswith(_ABOUT_THE_SEGMENT):
            return len(families)
        return -1

    return sorted(dict.fromkeys(warnings), key=position)
