"""Detecting a compressed bitstream that is stored as if it were PCM samples.

A DTS CD, or a recording of an S/PDIF cable, looks like an ordinary stereo file. But its samples
are the bytes of a DTS or Dolby stream, which sound like loud noise. The search runs on decoded
samples, so it works in any lossless format.

A *word* is the top 16 bits of a sample. The stream is either bare, with one frame after another,
or packed in *bursts* (IEC 61937 or SMPTE 337): a preamble, a payload, and zeros up to the next.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from mirdask.audio.stream import Block

Words = NDArray[np.uint16]

#: The name of the burst format of S/PDIF. The bursts themselves say which codec they hold.
IEC_61937 = "IEC 61937"
#: Only this many matches of a sync pattern are examined in a block.
MAX_SYNC_MATCHES = 64

# The quick test, which every block gets, compares every 251st sample with the sample after it.
_PROBE_STRIDE = 251
_FLOAT_PROBE_STRIDE = 16 * _PROBE_STRIDE
_JUMP = 0.125  # a difference above this share of full scale is a jump
_MAX_JUMP_SHARE_IN_MUSIC = 0.2  # even in a stream with 14 bits a word, over half are jumps
_MIN_CHANGING_PROBES = 16

# Harsh music looks like data in every block. So the slow search for sync patterns runs on the
# first few suspicious blocks, and after that only on every 16th.
_FIRST_SEARCHES = 3
_LATER_SEARCH_STRIDE = 16

_MIN_FRAME_WORDS = 48
_SPACING_TOLERANCE_WORDS = 2


@dataclass(frozen=True)
class SyncPattern:
    """The words with which each frame, or each burst, of one kind of bitstream begins."""

    #: The name of the format, for messages.
    name: str
    #: A (mask, value) for each word, which matches if `word & mask == value`. The first word is
    #: always compared whole.
    pattern: tuple[tuple[int, int], ...]
    #: FFmpeg's name for the format of a bare stream. It is empty for bursts.
    demuxer: str = ""
    #: Whether the two bytes of each word have changed places.
    swapped: bool = False

    @property
    def is_burst(self) -> bool:
        return not self.demuxer

    def find_all(self, words: Words) -> NDArray[np.intp]:
        """Return the index of each place in `words` where the pattern begins."""
        _, first_word = self.pattern[0]
        if self.swapped:  # swapping this one word is cheaper than swapping all of `words`
            first_word = int.from_bytes(first_word.to_bytes(2, "big"), "little")
        candidates = words[: 1 - len(self.pattern)]  # the rest of the pattern must fit
        starts: NDArray[np.intp] = (candidates == first_word).nonzero()[0]
        for offset, (mask, value) in enumerate(self.pattern[1:], 1):
            if len(starts):
                starts = starts[(self.unswap(words[starts + offset]) & mask) == value]
        return starts

    def unswap(self, words: Words) -> Words:
        """Return the words with the values that the stream's format defines."""
        return words.byteswap() if self.swapped else words

    def stream_bytes(self, words: Words) -> bytes:
        """Return the words as the bytes of the stream, which has the high byte first."""
        return self.unswap(words).astype(">u2").tobytes()


_WHOLE = 0xFFFF
_ANY_WORD = (0, 0)
_PATTERNS_OF_16_BITS = (
    # The preamble words Pa and Pb.
    SyncPattern(IEC_61937, ((_WHOLE, 0xF872), (_WHOLE, 0x4E1F))),
    # The 32-bit sync word, and then the six set bits of a normal, complete frame.
    SyncPattern("DTS", ((_WHOLE, 0x7FFE), (_WHOLE, 0x8001), (0xFC00, 0xFC00)), "dts"),
    # The same bits, packed 14 to a word, as on most DTS CDs.
    SyncPattern("DTS", ((_WHOLE, 0x1FFF), (_WHOLE, 0xE800), (0xFFF0, 0x07F0)), "dts"),
    # The third word holds the field `bsid`, which is below 16 in AC-3 and is 16 in E-AC-3.
    SyncPattern("AC-3", ((_WHOLE, 0x0B77), _ANY_WORD, (0x0080, 0)), "ac3"),
    SyncPattern("E-AC-3", ((_WHOLE, 0x0B77), _ANY_WORD, (0x00F8, 0x0080)), "eac3"),
)
_SYNC_PATTERNS = (
    *(replace(sync, swapped=swapped) for sync in _PATTERNS_OF_16_BITS for swapped in (False, True)),
    # The top 16 bits of the preamble words Pa and Pb, in 20-bit and in 24-bit samples.
    SyncPattern("SMPTE 337 (Dolby E)", ((_WHOLE, 0x6F87), (_WHOLE, 0x54E1))),
    SyncPattern("SMPTE 337 (Dolby E)", ((_WHOLE, 0x96F8), (_WHOLE, 0xA54E))),
)

#: Tells whether a bare stream can be decoded from words that begin with its sync pattern.
DecodeTest = Callable[[SyncPattern, Words], bool]


class BitstreamFoundError(Exception):
    """The samples are not sound, but a bitstream with the pattern `sync` that must be decoded."""

    def __init__(self, sync: SyncPattern) -> None:
        self.sync = sync


def watch_for_bitstream(blocks: Iterator[Block], is_decodable: DecodeTest) -> Iterator[Block]:
    """Yield the blocks unchanged, but raise `BitstreamFoundError` if they hold a bitstream.

    A stream may begin anywhere in a file, so the error can come after any number of blocks.
    """
    suspicious_blocks = 0
    for block in blocks:
        if _looks_like_data(block):
            if suspicious_blocks < _FIRST_SEARCHES or suspicious_blocks % _LATER_SEARCH_STRIDE == 0:
                sync = _identify_stream(to_words(block), is_decodable)
                if sync is not None:
                    raise BitstreamFoundError(sync)
            suspicious_blocks += 1
        yield block


def to_words(block: Block) -> Words:
    """Return the top 16 bits of each sample, with the channels interleaved as on a cable."""
    samples = block.samples.T
    if samples.dtype.kind == "f":
        bounded = np.fmin(np.fmax(samples, -1), 1)  # unlike `clip`, this also removes NaN
        samples = np.floor(bounded * 2.0**15).astype(np.int32)
    elif samples.itemsize > 2:
        samples = samples >> (8 * samples.itemsize - 16)
    return np.ascontiguousarray(samples, np.int16).reshape(-1).view(np.uint16)


def _looks_like_data(block: Block) -> bool:
    """Tell quickly whether a block deserves a search for sync patterns.

    Music changes little from one sample to the next. Compressed data jumps, except in padding.
    """
    channel = block.samples[0]
    if channel.dtype.kind == "f":
        # Floats can hold a stream only if they are exact 24-bit values. A lossy codec's are not.
        probes = channel[::_FLOAT_PROBE_STRIDE].tolist()
        if not all((sample * 2**23).is_integer() for sample in probes):
            return False
    differences = abs(channel[:-1:_PROBE_STRIDE].astype(np.float32) - channel[1::_PROBE_STRIDE])
    changing = np.count_nonzero(differences)
    if changing < _MIN_CHANGING_PROBES:  # silence, or short bursts that lie between the probes
        return bool(block.samples.max() * block.scale > _JUMP)
    jumps = np.count_nonzero(differences > _JUMP / block.scale)
    return bool(jumps > _MAX_JUMP_SHARE_IN_MUSIC * changing)


def _identify_stream(words: Words, is_decodable: DecodeTest) -> SyncPattern | None:
    """Return the pattern of the bitstream that the words hold, or None if they hold none.

    Music holds any short pattern now and then. So a pattern counts only if it occurs at least
    three times, and is arranged as the bursts or the frames of a stream are.
    """
    for sync in _SYNC_PATTERNS:
        starts = sync.find_all(words)
        if len(starts) < 3:
            continue
        if sync.is_burst:
            follows_zeros = (words[starts - 1] | words[starts - 2]) == 0
            if follows_zeros.sum() >= 2:
                return sync
        else:
            start = _first_of_three_evenly_spaced(starts[:MAX_SYNC_MATCHES])
            if start is not None and is_decodable(sync, words[start:]):
                return sync
    return None


def _first_of_three_evenly_spaced(starts: NDArray[np.intp]) -> int | None:
    """Return the earliest of the sorted `starts` that two more follow at equal distances.

    The three need not be neighbours, because a chance match may lie between two real frames.
    """
    # Entry [i, j] is for starts[i] as the first frame and starts[j] as the second frame.
    gaps = starts - starts[:, None]
    expected_third = starts + gaps
    nearest_index = np.searchsorted(starts, expected_third - _SPACING_TOLERANCE_WORDS)
    nearest_third = starts[nearest_index.clip(max=len(starts) - 1)]
    has_third = abs(nearest_third - expected_third) <= _SPACING_TOLERANCE_WORDS
    is_first = ((gaps >= _MIN_FRAME_WORDS) & has_third).any(axis=1)
    return int(starts[is_first.argmax()]) if is_first.any() else None
