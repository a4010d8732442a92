"""What the two decoders have in common."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from mirdask.text import storable, tidy

BLOCK_FRAMES = 1 << 16


@dataclass(frozen=True)
class Block:
    """Decoded audio, (channels, frames), in any number type. Times `scale` it lies in [-1, 1].

    The array may be reused for the next block.
    """

    samples: NDArray[Any]
    sample_rate: int
    scale: float


@dataclass
class Findings:
    """What a decoder learns beside the samples."""

    artist: str | None = None
    genre: str | None = None
    warnings: list[str] = field(default_factory=list)

    def add_tags(self, tags: Iterable[tuple[str, str]]) -> None:
        named = {key.lower(): _repair(value) for key, value in tags}
        self.artist = self.artist or named.get("artist") or named.get("album_artist")
        self.genre = self.genre or named.get("genre")

    def warn(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)


class RefusedError(Exception):
    """libsndfile cannot be trusted with this file."""


def _repair(tag: str) -> str | None:
    """A tag as valid text. Bytes that are not UTF-8 are read as Windows-1252, the usual culprit."""
    raw = tag.encode("utf-8", "surrogateescape")
    try:
        text = raw.decode("utf-8")
    except UnicodeDecodeError:
        text = storable(raw.decode("cp1252", "surrogateescape"))
    return tidy(text.replace("\0", " ")[:500])
