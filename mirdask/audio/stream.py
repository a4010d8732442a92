"""The types that the decoders and the tag readers produce: blocks, tags and warnings."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from mirdask.text import fold, storable, tidy

#: The usual number of frames in a block. At 44.1 kHz this is about 1.5 seconds.
BLOCK_FRAMES = 1 << 16
#: The distance between two neighbouring values of 16-bit audio, where full scale is 1.
STEP_16_BIT = 2.0**-15
#: A tag reader reads no more than this of one value.
MAX_TAG_BYTES = 1 << 16
TAG_FIELDS = ("artist", "album_artist", "genre", "title", "album", "date")

#: The (field, value) pairs of one tag block.
Tags = Iterable[tuple[str, str]]

_MAX_TAG_CHARACTERS = 500
#: No name holds the control codes U+0080 to U+009F. They appear when a tagger converts
#: Windows-1252 as if it were Latin-1, and this table gives the characters that were meant.
_CONTROL_CODES_AS_WINDOWS_1252 = {
    code: bytes([code]).decode("cp1252", "ignore") for code in range(0x80, 0xA0)
}


@dataclass(frozen=True)
class Block:
    """A short stretch of decoded audio, with the file's own sample rate and channels.

    The decoder may reuse the array for the next block, so copy whatever must last.
    """

    #: The shape is (channels, frames). The number type is whatever the decoder gives.
    samples: NDArray[Any]
    sample_rate: int
    #: The factor that brings the samples into the range from -1 to 1.
    scale: float
    #: The smallest step between two sample values after scaling, which sets the level of dither.
    #: Formats that are finer than 16-bit audio keep the default.
    step: float = STEP_16_BIT
    #: The names of the channels, such as FL and LFE. They matter only for more than two channels,
    #: and are empty if the file does not give them.
    layout: tuple[str, ...] = ()

    @property
    def channels(self) -> int:
        return len(self.samples)

    @property
    def frames(self) -> int:
        return int(self.samples.shape[1])

    @property
    def seconds(self) -> float:
        return self.frames / self.sample_rate


@dataclass
class DecodeInfo:
    """What is learnt about a file, apart from its samples, while it is decoded."""

    #: Problems that did not stop the decode. They are stored in each row of the track.
    warnings: list[str] = field(default_factory=list)
    #: The value of each field of `TAG_FIELDS` that the file has.
    tags: dict[str, str] = field(default_factory=dict)
    codec: str | None = None
    lossless: bool | None = None
    #: The size of the encoded audio, without tags and pictures. It gives the bit rate.
    coded_bytes: int = 0

    @property
    def artist(self) -> str | None:
        """The track's artist, or else the album's artist."""
        return self.tags.get("artist") or self.tags.get("album_artist")

    @property
    def genre(self) -> str | None:
        return self.tags.get("genre")

    def add_tags(self, block: Tags) -> None:
        """Take from a tag block each field that no earlier block had.

        Several values of one field are joined with semicolons. Of values that differ only in case
        or spacing, the first is kept. Fields outside `TAG_FIELDS` are ignored.
        """
        # For each field, the first spelling of each value, by its folded form.
        spellings: dict[str, dict[str, str]] = {name: {} for name in TAG_FIELDS}
        for key, value in block:
            name = key.lower()
            if not value or name not in spellings:
                continue
            if text := _repair_text(value):
                spellings[name].setdefault(fold(text), text)
        for name, values in spellings.items():
            if values:
                self.tags.setdefault(name, "; ".join(values.values())[:_MAX_TAG_CHARACTERS])

    def warn(self, warning: str) -> None:
        """Add a warning, unless it is there already."""
        if warning not in self.warnings:
            self.warnings.append(warning)


class NeedsFallbackError(Exception):
    """A fast way of reading cannot be trusted with this file, so a more general way must be used.

    Seeking falls back to decoding the whole file, and libsndfile falls back to FFmpeg. The error
    does not mean that the file is bad, and it never reaches the user.
    """


def decode_losslessly(raw: bytes) -> str:
    """Decode a tag of unknown encoding as UTF-8, and keep any invalid bytes as surrogates.

    `DecodeInfo.add_tags` recovers the bytes, and chooses their encoding.
    """
    return raw.decode("utf-8", "surrogateescape")


def _repair_text(value: str) -> str | None:
    """Return a tag's value as valid, tidy text, or None if it is blank.

    A value that is not UTF-8 is read as Windows-1252, which is the most common other encoding.
    """
    raw = value.encode("utf-8", "surrogateescape")
    try:
        text = raw.decode("utf-8-sig").translate(_CONTROL_CODES_AS_WINDOWS_1252)
    except UnicodeDecodeError:
        text = storable(raw.decode("cp1252", "surrogateescape"))
    return tidy(text.replace("\0", " ")[:_MAX_TAG_CHARACTERS])
