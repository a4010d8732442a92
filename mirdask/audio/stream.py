"""What the decoders and the tag readers have in common."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from mirdask.text import fold, storable, tidy

BLOCK_FRAMES = 1 << 16
STEP_16_BIT = 2.0**-15
MOST_TAG_BYTES = 1 << 16
TAG_FIELDS = ("artist", "album_artist", "genre", "title", "album", "date")

#: The (field, value) pairs of one tag block.
Tags = Iterable[tuple[str, str]]

_MOST_TAG_CHARACTERS = 500
# No name holds these control codes: they are Windows-1252 that a tagger took for Latin-1.
_WINDOWS_1252 = {code: bytes([code]).decode("cp1252", "ignore") for code in range(0x80, 0xA0)}


@dataclass(frozen=True)
class Block:
    """Decoded audio, (channels, frames), in any number type. Times `scale` it lies in [-1, 1].

    The array may be reused for the next block.
    """

    samples: NDArray[Any]
    sample_rate: int
    scale: float
    #: The size of the source's dither, where that is coarser than 16-bit audio's.
    step: float = STEP_16_BIT
    #: The channels' names, such as FL and LFE, if there are over two and the file gives them.
    layout: tuple[str, ...] = ()


@dataclass
class DecodeInfo:
    """What a decoder learns beside the samples."""

    warnings: list[str] = field(default_factory=list)
    tags: dict[str, str] = field(default_factory=dict)
    codec: str | None = None
    lossless: bool | None = None
    #: Of the audio itself, without tags and pictures.
    coded_bytes: int = 0

    @property
    def artist(self) -> str | None:
        return self.tags.get("artist") or self.tags.get("album_artist")

    @property
    def genre(self) -> str | None:
        return self.tags.get("genre")

    def add_tags(self, block: Tags) -> None:
        """Take each field that no earlier block had, with all of its values."""
        fields: dict[str, dict[str, str]] = {name: {} for name in TAG_FIELDS}
        for key, value in block:
            if value and key.lower() in fields and (text := _repair(value)):
                fields[key.lower()].setdefault(fold(text), text)
        for key, values in fields.items():
            if values:
                self.tags.setdefault(key, "; ".join(values.values())[:_MOST_TAG_CHARACTERS])

    def warn(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)


class RefusedError(Exception):
    """This way of reading cannot be trusted with this file."""


def escaped(raw: bytes) -> str:
    """A tag's bytes as text that loses none of them, for `Findings.add_tags`."""
    return raw.decode("utf-8", "surrogateescape")


def _repair(tag: str) -> str | None:
    """A tag as valid text. Bytes that are not UTF-8 are read as Windows-1252, the usual culprit."""
    raw = tag.encode("utf-8", "surrogateescape")
    try:
        text = raw.decode("utf-8-sig").translate(_WINDOWS_1252)
    except UnicodeDecodeError:
        text = storable(raw.decode("cp1252", "surrogateescape"))
    return tidy(text.replace("\0", " ")[:_MOST_TAG_CHARACTERS])
