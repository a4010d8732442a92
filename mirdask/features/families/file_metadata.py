"""The families `tag` and `format`, which describe the file instead of the sound."""

import re
from typing import ClassVar

import numpy as np

from mirdask.features.analysis import Analysis, Grid
from mirdask.features.family import Family, Kinds, Values


class _FileMetadata(Family):
    """The base of the families that read only `analysis.origin`, and none of the signal.

    A value that the file does not state is null. No model is given these columns unless the user
    names the family.
    """

    may_be_null: ClassVar = True
    is_acoustic: ClassVar = False

    def seconds_read(self) -> float:
        return 0


class Tag(_FileMetadata):
    """The `year`, `title` and `album` in the file's tags.

    The year is the first number from 1000 to 2999 in the date tag. The other two columns are text.
    """

    def columns(self, grid: Grid) -> list[str]:
        return ["year"]

    def other_columns(self, grid: Grid) -> Kinds:
        return {"title": "text", "album": "text"}

    def compute(self, analysis: Analysis) -> Values:
        """Return the year as a number, and the title and album as text."""
        tags = analysis.origin.tags
        year = re.search(r"(?<!\d)[12]\d{3}", tags.get("date", ""))
        numbers = np.array([int(year[0]) if year else np.nan])
        return Values(numbers, (tags.get("title"), tags.get("album")))


class Format(_FileMetadata):
    """How the file is encoded.

    `bit_rate` is the mean bit rate of the audio itself in kbit/s, without tags or pictures.
    `lossless` is 0 or 1, and `codec` is the codec's name as text.
    """

    def columns(self, grid: Grid) -> list[str]:
        return ["bit_rate", "lossless"]

    def other_columns(self, grid: Grid) -> Kinds:
        return {"codec": "text"}

    def reads_the_file(self) -> bool:
        return True

    def compute(self, analysis: Analysis) -> Values:
        """Return the bit rate and whether the codec is lossless, and its name as text."""
        origin = analysis.origin
        kilobits = None if origin.bits_a_second is None else round(origin.bits_a_second / 1000)
        numbers = np.array([kilobits, origin.lossless], float)  # None becomes NaN
        return Values(numbers, (origin.codec,))
