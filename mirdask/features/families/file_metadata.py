"""What a file says of itself, as two families."""

import re
from typing import ClassVar

import numpy as np

from mirdask.features.analysis import Analysis, Grid
from mirdask.features.family import Family, Kinds, Values


class _Facts(Family):
    may_be_null: ClassVar = True
    is_acoustic: ClassVar = False

    def seconds_read(self) -> float:
        return 0


class Tag(_Facts):
    """The year, title and album of the file's tags."""

    def columns(self, grid: Grid) -> list[str]:
        return ["year"]

    def other_columns(self, grid: Grid) -> Kinds:
        return {"title": "text", "album": "text"}

    def compute(self, analysis: Analysis) -> Values:
        tags = analysis.origin.tags
        year = re.search(r"(?<!\d)[12]\d{3}", tags.get("date", ""))
        numbers = np.array([int(year[0]) if year else np.nan])
        return Values(numbers, (tags.get("title"), tags.get("album")))


class Format(_Facts):
    """The codec, whether it is lossless, and the mean bit rate of the audio itself in kbit/s."""

    def columns(self, grid: Grid) -> list[str]:
        return ["bit_rate", "lossless"]

    def other_columns(self, grid: Grid) -> Kinds:
        return {"codec": "text"}

    def reads_the_file(self) -> bool:
        return True

    def compute(self, analysis: Analysis) -> Values:
        origin = analysis.origin
        rate = origin.bits_a_second and round(origin.bits_a_second / 1000)
        return Values(np.array([rate, origin.lossless], float), (origin.codec,))
