"""Compressed streams that pose as PCM samples, as on a DTS CD or an S/PDIF cable.

They are looked for in the decoded samples, so any lossless format may be the carrier.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mirdask.audio.stream import Block

Words = NDArray[np.uint16]

BURSTS = "IEC 61937"
_PROBE_STRIDE = 251
_LEAP = 0.125
_MOST_LEAPS_IN_MUSIC = 0.2  # as a share of the steps; 14-bit data has over half
_FEWEST_STEPS = 16
_FIRST_SEARCHES, _LATER_STRIDE = 3, 16  # harsh music looks like data in every block
_SHORTEST_FRAME_WORDS = 48


@dataclass(frozen=True)
class Sync:
    """How each frame of a stream begins: a (mask, value) for each of its first 16-bit words."""

    name: str
    pattern: tuple[tuple[int, int], ...]
    #: FFmpeg's name for the bare stream, if that is what follows the pattern.
    demuxer: str = ""
    #: The two bytes of each word have changed places.
    swapped: bool = False

    def starts(self, words: Words) -> NDArray[np.intp]:
        first = self.pattern[0][1]
        wanted = (first >> 8 | first << 8) & 0xFFFF if self.swapped else first
        found: NDArray[np.intp] = (words[: 1 - len(self.pattern)] == wanted).nonzero()[0]
        for offset, (mask, value) in enumerate(self.pattern[1:], 1):
            if len(found):
                found = found[self.ordered(words[found + offset]) & mask == value]
        return found

    def ordered(self, words: Words) -> Words:
        return words.byteswap() if self.swapped else words


_ALL = 0xFFFF
_SYNCS = (
    *(
        Sync(name, pattern, demuxer, swapped)
        for name, pattern, demuxer in (
            (BURSTS, ((_ALL, 0xF872), (_ALL, 0x4E1F)), ""),
            ("DTS", ((_ALL, 0x7FFE), (_ALL, 0x8001), (0xFC00, 0xFC00)), "dts"),
            ("DTS", ((_ALL, 0x1FFF), (_ALL, 0xE800), (0xFFF0, 0x07F0)), "dts"),  # 14 bits a word
            ("AC-3", ((_ALL, 0x0B77), (0, 0), (0x0080, 0)), "ac3"),
            ("E-AC-3", ((_ALL, 0x0B77), (0, 0), (0x00F8, 0x0080)), "eac3"),
        )
        for swapped in (False, True)
    ),
    # The top 16 bits of the 20-bit and 24-bit preambles.
    Sync("SMPTE 337 (Dolby E)", ((_ALL, 0x6F87), (_ALL, 0x54E1))),
    Sync("SMPTE 337 (Dolby E)", ((_ALL, 0x96F8), (_ALL, 0xA54E))),
)


class BitstreamError(Exception):
    """The samples are no sound, but a stream to decode."""

    def __init__(self, sync: Sync) -> None:
        self.sync = sync


def watch(blocks: Iterator[Block], decodes: Callable[[Sync, Words], bool]) -> Iterator[Block]:
    """Pass the blocks on. Raises BitstreamError, even midway, if they carry a stream."""
    suspects = 0
    for block in blocks:
        if _looks_like_data(block):
            if suspects < _FIRST_SEARCHES or suspects % _LATER_STRIDE == 0:
                words = words_of(block)
                for sync in _SYNCS:
                    start = _first_of_a_run(sync, words)
                    if start is not None and (not sync.demuxer or decodes(sync, words[start:])):
                        raise BitstreamError(sync)
            suspects += 1
        yield block


def words_of(block: Block) -> Words:
    """The top 16 bits of each sample, in the order of the cable."""
    samples = block.samples.T
    if samples.dtype.kind == "f":
        samples = np.floor(np.fmin(np.fmax(samples, -1), 1) * 2.0**15).astype(np.int32)
    elif samples.itemsize > 2:
        samples = samples >> 8 * (samples.itemsize - 2)
    return np.ascontiguousarray(samples, np.int16).reshape(-1).view(np.uint16)


def _looks_like_data(block: Block) -> bool:
    """A quick look. From one sample to the next, data leaps, where it is not padding."""
    channel = block.samples[0]
    if channel.dtype.kind == "f":  # which must be whole steps, as no lossy codec's are
        probe = channel[:: 16 * _PROBE_STRIDE].tolist()
        if not all((sample * 2**23).is_integer() for sample in probe):
            return False
    steps = abs(channel[:-1:_PROBE_STRIDE].astype(np.float32) - channel[1::_PROBE_STRIDE])
    moving = np.count_nonzero(steps)
    if moving < _FEWEST_STEPS:  # silence, or short bursts that the probe passed over
        return bool(block.samples.max() * block.scale > _LEAP)
    return bool(np.count_nonzero(steps > _LEAP / block.scale) > _MOST_LEAPS_IN_MUSIC * moving)


def _first_of_a_run(sync: Sync, words: Words) -> int | None:
    """Music holds any pattern now and then, but not as a stream's frames do."""
    starts = sync.starts(words)
    if len(starts) < 3:
        return None
    if sync.demuxer:  # evenly spaced, even with a chance match in between
        starts = starts[:64]
        gaps = starts - starts[:, None]
        third = starts + gaps
        nearest = starts[np.searchsorted(starts, third - 2).clip(max=len(starts) - 1)]
        firsts = ((gaps >= _SHORTEST_FRAME_WORDS) & (abs(nearest - third) <= 2)).any(axis=1)
        return int(starts[firsts.argmax()]) if firsts.any() else None
    # Bursts have zeros between them.
    after_zeros = (words[starts - 1] | words[starts - 2]) == 0
    return int(starts[0]) if after_zeros.sum() >= 2 else None
