"""Where a file's tag blocks are, and which of them counts first."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from mirdask.audio.boxes import ASF_HEADER
from mirdask.audio.byte_range import Window
from mirdask.audio.framing import Framing
from mirdask.audio.stream import Tags
from mirdask.audio.tags import ape, asf, id3, mp4, riff, vorbis

_APE_FORMATS = (b"MAC ", b"wvpk", b"MPCK", b"MP+", b"TTA1", b"tBaK")
_CONTAINER = re.compile(
    rb"RIF[FX]|RF64|BW64|riff|FORM|\.snd|caff|fLaC|OggS|MAC |wvpk|MPCK|MP\+|TTA1|tBaK|NIST|DSD "
    rb"|\x1a\x45\xdf\xa3|\x30\x26\xb2\x75|....ftyp",
    re.DOTALL,
)
_BARE_FRAME = re.compile(rb"\xff[\xe0-\xff]|\x0b\x77|\x7f\xfe\x80\x01")
_MOST_TAGS = 64
_MOST_PADDING = 1 << 24


@dataclass(frozen=True)
class Wrapping:
    """The tags that are stuck to either end of a file, whatever its format."""

    #: The file from the end of its leading tags on.
    content: Window
    #: Where in `content` the trailing tags begin. A decoder takes them for damaged audio.
    audio_end: int
    id3v2: list[Window]
    ape: list[Window]
    id3v1: bytes


def unwrap(file: Window) -> Wrapping:
    start, id3v2 = _leading_tags(file)
    content = file.part(start)
    end, apes, id3v1 = content.size, [], b""
    for _ in range(_MOST_TAGS):
        tail = content.at(max(end - 128, 0), min(end, 128))
        if found := ape.find(content, end, tail[-32:]):
            end, items = found
            apes.append(items)
        elif len(tail) == 128 and tail.startswith(b"TAG"):
            end, id3v1 = end - 128, id3v1 or tail
        elif (length := _footed_length(tail)) and content.at(end - length, 3) in (b"ID3", b"LYR"):
            id3v2 += [content.part(end - length, end)] if tail[-10:-7] == b"3DI" else []
            end -= length
        else:
            break
    return Wrapping(content, end or content.size, id3v2, apes, id3v1)


def tag_blocks(wrapping: Wrapping, framing: Framing) -> Iterator[Tags]:
    """The format's own tags, and then the others but for ID3v1, which yields to the decoder's."""
    content, head = wrapping.content, wrapping.content.at(0, 16)
    if head.startswith(b"fLaC"):
        yield vorbis.read_flac(content)
    elif head.startswith(b"OggS"):
        yield vorbis.read_ogg(content)
    elif head[4:8] == b"ftyp":
        yield mp4.read(content)
    elif head == ASF_HEADER:
        yield asf.read(content)
    elif head.startswith(_APE_FORMATS):
        yield from map(ape.read, wrapping.ape)
    yield from (id3.read_v2(chunk) for name, chunk in framing.chunks if name.lower() == b"id3 ")
    yield riff.read(framing.chunks, "big" if head.startswith(b"RIFX") else "little")
    yield from map(id3.read_v2, wrapping.id3v2)
    yield from map(ape.read, wrapping.ape)


def _footed_length(tail: bytes) -> int:
    """The length of the Lyrics3 or ID3v2 tag whose footer ends here."""
    if tail.endswith(b"LYRICS200") and tail[-15:-9].isdigit():
        return int(tail[-15:-9]) + 15
    return id3.stated_length(tail[-10:]) if tail[-10:-7] == b"3DI" else 0


def _leading_tags(file: Window) -> tuple[int, list[Window]]:
    start, tags = 0, list[Window]()
    while len(tags) < _MOST_TAGS and len(header := file.at(start, 10)) == 10:
        if not header.startswith(b"ID3"):
            break
        following = start + _length(file.part(start), id3.stated_length(header))
        tags.append(file.part(start, following))
        start = following
    return start, tags


def _length(tag: Window, stated: int) -> int:
    """How much of the file a leading tag takes. Its header may be wrong; its frames seldom are."""
    counted = _after_zeros(tag, id3.counted_length(tag))
    by_header, by_frames = _next_part(tag, stated), _next_part(tag, counted)
    # A frame's sync bits can be met by chance, unlike a container's signature.
    if by_frames and (not by_header or _CONTAINER.match(tag.at(by_frames, 8))):
        return by_frames
    return by_header or (stated if stated <= tag.size else counted)


def _next_part(file: Window, position: int) -> int | None:
    """Where to read on, if audio or another tag follows after nothing but padding."""
    first = _after_zeros(file, position)
    for start in range(first, first - 4, -1):  # MP4 itself begins with zeros
        if _CONTAINER.match(head := file.at(start, 8)) or head.startswith(b"ID3"):
            return start
    return position if _BARE_FRAME.match(file.at(first, 4)) else None


def _after_zeros(file: Window, position: int) -> int:
    for start in range(position, min(position + _MOST_PADDING, file.size), 4096):
        data = file.at(start, 4096)
        if rest := data.lstrip(b"\0"):
            return start + len(data) - len(rest)
    return position
