"""Finding a file's tag blocks, and reading them in their order of precedence.

Most formats have a place for tags inside the file. But taggers also put ID3, APE and Lyrics3
blocks before or after a file of any format, where they confuse decoders. `split_off_tags`
separates those outer blocks from the content, and `read_tag_blocks` reads both kinds.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from mirdask.audio import ogg
from mirdask.audio.boxes import ASF_HEADER, is_mp4
from mirdask.audio.byte_range import ByteRange
from mirdask.audio.framing import Framing
from mirdask.audio.stream import Tags
from mirdask.audio.tags import ape, asf, id3, mp4, riff, vorbis

#: The signatures of the formats whose own tag is APE: Monkey's Audio, WavPack, Musepack (two
#: versions), True Audio and TAK.
_APE_TAGGED_FORMATS = (b"MAC ", b"wvpk", b"MPCK", b"MP+", b"TTA1", b"tBaK")
#: The first bytes of the audio formats that have a signature.
_FORMAT_SIGNATURE = re.compile(
    rb"RIF[FX]|RF64|BW64|riff"  # WAV and its variants; `riff` is Wave64
    rb"|FORM|\.snd|caff|NIST|DSD "  # AIFF, AU, CAF, NIST SPHERE and DSF
    rb"|fLaC|OggS"
    rb"|MAC |wvpk|MPCK|MP\+|TTA1|tBaK"  # the formats with APE tags
    rb"|\x1a\x45\xdf\xa3"  # Matroska and WebM
    rb"|\x30\x26\xb2\x75"  # ASF
    rb"|....ftyp",  # MP4
    re.DOTALL,
)
_SIGNATURE_BYTES = 8
#: An MP4 file begins with a small 32-bit size, so up to three of its bytes look like padding.
_MAX_ZEROS_IN_SIGNATURE = 3
#: The sync bits of a frame in a stream without a signature: MPEG audio or AAC, AC-3, and DTS.
_FRAME_SYNC = re.compile(rb"\xff[\xe0-\xff]|\x0b\x77|\x7f\xfe\x80\x01")

# A Lyrics3v2 block begins with LYRICSBEGIN. It ends with its length in six decimal digits, which
# does not count this footer, and a signature.
_LYRICS_START = b"LYR"
_LYRICS_SIGNATURE = b"LYRICS200"
_LYRICS_LENGTH = slice(-15, -9)
_LYRICS_FOOTER_BYTES = 15

_MAX_OUTER_TAGS = 64
_MAX_PADDING_BYTES = 1 << 24
_PADDING_CHUNK_BYTES = 4096


@dataclass(frozen=True)
class TaggedFile:
    """A file of any format, and the tag blocks that lie before and after its content."""

    #: The file without its leading tags. The trailing tags are still in it.
    content: ByteRange
    #: Where in `content` the trailing tags begin. A decoder would take them for damaged audio.
    audio_end: int
    #: The whole ID3v2 tags, with the leading tags first.
    id3v2: list[ByteRange]
    #: The items of each APE tag, from the end of the file backwards.
    ape: list[ByteRange]
    #: The last ID3v1 tag, or no bytes if there is none.
    id3v1: bytes


def split_off_tags(file: ByteRange) -> TaggedFile:
    """Find the tags at both ends of a file. Trailing tags may be stacked in any order."""
    content_start, id3v2_tags = _find_leading_tags(file)
    content = file.subrange(content_start)
    ape_tags = []
    id3v1_tag = b""
    end = content.size
    for _ in range(_MAX_OUTER_TAGS):
        tail = content.read_at(max(end - id3.V1_BYTES, 0), min(end, id3.V1_BYTES))
        if ape_tag := ape.find_tag(content, end, tail):
            ape_tags.append(ape_tag.items)
            end = ape_tag.start
        elif id3.is_v1(tail):
            id3v1_tag = id3v1_tag or tail
            end -= id3.V1_BYTES
        elif length := _length_from_footer(content, end, tail):
            if id3.ends_with_v2_footer(tail):
                id3v2_tags.append(content.subrange(end - length, end))
            end -= length
        else:
            break
    # If the tags seem to leave no audio at all, the decoder gets the whole content to judge.
    audio_end = end or content.size
    return TaggedFile(content, audio_end, id3v2_tags, ape_tags, id3v1_tag)


def read_tag_blocks(tagged: TaggedFile, framing: Framing) -> Iterator[Tags]:
    """Yield the file's tag blocks in order of precedence: the format's own block comes first.

    ID3v1 is left out, because it must count even less than the tags that the decoder finds.
    """
    content = tagged.content
    head = content.read_at(0, len(ASF_HEADER))
    if head.startswith(vorbis.FLAC_SIGNATURE):
        yield vorbis.read_flac(content)
    elif head.startswith(ogg.SIGNATURE):
        yield vorbis.read_ogg(content)
    elif is_mp4(head):
        yield mp4.read(content)
    elif head == ASF_HEADER:
        yield asf.read(content)
    elif head.startswith(_APE_TAGGED_FORMATS):
        yield from map(ape.read, tagged.ape)
    for name, chunk in framing.tag_chunks:
        if name.lower() == b"id3 ":
            yield id3.read_v2(chunk)
    yield riff.read(framing.tag_chunks, "big" if head.startswith(b"RIFX") else "little")
    yield from map(id3.read_v2, tagged.id3v2)
    yield from map(ape.read, tagged.ape)


def _length_from_footer(content: ByteRange, end: int, tail: bytes) -> int:
    """Return the length of the Lyrics3 or ID3v2 tag that ends at `end`, or 0 if there is none.

    `tail` is the bytes just before `end`. A footer counts only if a tag begins where it says.
    """
    if tail.endswith(_LYRICS_SIGNATURE) and tail[_LYRICS_LENGTH].isdigit():
        length = int(tail[_LYRICS_LENGTH]) + _LYRICS_FOOTER_BYTES
    elif id3.ends_with_v2_footer(tail):
        length = id3.stated_length(tail[-id3.V2_HEADER_BYTES :])
    else:
        return 0
    first_bytes = content.read_at(end - length, len(id3.V2_SIGNATURE))
    return length if first_bytes in (id3.V2_SIGNATURE, _LYRICS_START) else 0


def _find_leading_tags(file: ByteRange) -> tuple[int, list[ByteRange]]:
    """Return where the content begins, and the ID3v2 tags that come before it."""
    tags: list[ByteRange] = []
    start = 0
    while len(tags) < _MAX_OUTER_TAGS:
        header = file.read_at(start, id3.V2_HEADER_BYTES)
        if not id3.is_v2_header(header):
            break
        stop = start + _leading_tag_length(file.subrange(start), id3.stated_length(header))
        tags.append(file.subrange(start, stop))
        start = stop
    return start, tags


def _leading_tag_length(file: ByteRange, stated_length: int) -> int:
    """Return the real length of the ID3v2 tag with which `file` begins.

    The length in the header may be wrong, whereas the sizes of the frames seldom are. So both are
    tried, to see after which of them audio or another tag follows:

    1. The frames win if a format's signature follows them, or if only they lead anywhere.
       The sync bits of an audio frame do not overrule the header, as they can occur by chance.
    2. Otherwise the header wins, unless it leads nowhere and lies beyond the end of the file.
    """
    counted_length = _skip_zeros(file, id3.counted_length(file))
    after_header = _start_of_what_follows(file, stated_length)
    after_frames = _start_of_what_follows(file, counted_length)
    if after_frames is not None and (
        after_header is None
        or _FORMAT_SIGNATURE.match(file.read_at(after_frames, _SIGNATURE_BYTES))
    ):
        return after_frames
    if after_header is not None:
        return after_header
    return stated_length if stated_length <= file.size else counted_length


def _start_of_what_follows(file: ByteRange, position: int) -> int | None:
    """Return where to read on, if only zeros lie between `position` and audio or another tag.

    Zeros before a signature are skipped. Zeros before a bare stream are left to the decoder.
    Returns None if nothing recognisable follows.
    """
    first_nonzero = _skip_zeros(file, position)
    for zeros in range(_MAX_ZEROS_IN_SIGNATURE + 1):
        head = file.read_at(first_nonzero - zeros, _SIGNATURE_BYTES)
        if _FORMAT_SIGNATURE.match(head) or head.startswith(id3.V2_SIGNATURE):
            return first_nonzero - zeros
    if _FRAME_SYNC.match(file.read_at(first_nonzero, _SIGNATURE_BYTES)):
        return position
    return None


def _skip_zeros(file: ByteRange, position: int) -> int:
    """Return where the next byte that is not zero lies, or `position` if there is none nearby."""
    stop = min(position + _MAX_PADDING_BYTES, file.size)
    for start in range(position, stop, _PADDING_CHUNK_BYTES):
        chunk = file.read_at(start, _PADDING_CHUNK_BYTES)
        if rest := chunk.lstrip(b"\0"):
            return start + len(chunk) - len(rest)
    return position
