"""A file or an array to the analysis signal."""

import os
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import IO, Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from mirdask.arrays import Samples
from mirdask.audio.byte_range import Window
from mirdask.audio.decoders.bitstream_detect import BitstreamError, Sync, Words, watch
from mirdask.audio.decoders.pcm import is_pcm, read_pcm
from mirdask.audio.framing import inspect
from mirdask.audio.limits import Limits
from mirdask.audio.mixer import Mixer
from mirdask.audio.not_audio import refuse_impostor
from mirdask.audio.sources.opening import open_source, size_of, unreadable
from mirdask.audio.stream import BLOCK_FRAMES, Block, DecodeInfo, RefusedError
from mirdask.audio.tags import id3
from mirdask.audio.tags.blocks import tag_blocks, unwrap
from mirdask.errors import TrackError, UsageError
from mirdask.messages import plural

Result = TypeVar("Result")
Consumer = Callable[[Iterator[Block], DecodeInfo], Result]

IMPLAUSIBLE_PEAK = 8.0


@dataclass(frozen=True)
class Audio:
    """The analysis signal, with the source's own length, rate, channel count and tags."""

    samples: Samples
    duration_s: float
    sample_rate: int
    channels: int
    findings: DecodeInfo
    #: Where in the file the signal begins, in seconds.
    start_s: float = 0.0
    #: The meters that heard the whole file, by their class, and its length.
    meters: Mapping[type, Any] = field(default_factory=dict)
    file_seconds: float = 0.0


def decode_file(
    location: str, sample_rate: int, limits: Limits, meters: Collection[type] = ()
) -> Audio:
    with open_source(location, limits) as file:
        return decode_open(file, location, sample_rate, limits, meters)


def decode_open(
    file: IO[bytes], name: str, sample_rate: int, limits: Limits, meters: Collection[type] = ()
) -> Audio:
    """One of each class in `meters` is given the source's own blocks as they pass."""
    return _to_audio(
        lambda consume: stream_file(file, name, limits, consume), sample_rate, limits, meters
    )


def decode_array(
    array: NDArray[Any],
    source_rate: int,
    sample_rate: int,
    limits: Limits,
    meters: Collection[type] = (),
) -> Audio:
    """Takes (frames,), (frames, channels) or (channels, frames); the longer axis is time."""
    if array.ndim not in (1, 2) or not (array.dtype.kind == "f" or array.dtype in ("i2", "i4")):
        raise UsageError(
            f"Audio must be a 1-D or 2-D array of floats, int16 or int32, not {array.ndim}-D "
            f"{array.dtype}. Convert it to floats between -1 and 1."
        )
    if not array.size:
        raise TrackError("empty", "the array has no samples")
    planar = np.atleast_2d(array.T if array.shape[0] > array.shape[-1] else array)
    limits.check_format(source_rate, len(planar))
    scale = 1.0 if array.dtype.kind == "f" else 2.0 ** (1 - 8 * array.itemsize)

    def blocks() -> Iterator[Block]:
        for first in range(0, planar.shape[1], BLOCK_FRAMES):
            block = planar[:, first : first + BLOCK_FRAMES]
            yield Block(block.astype(np.float32, copy=False), source_rate, scale)

    return _to_audio(lambda consume: consume(blocks(), DecodeInfo()), sample_rate, limits, meters)


def stream_file(file: IO[bytes], name: str, limits: Limits, consume: Consumer[Result]) -> Result:
    """Give a file's blocks to `consume`. It is called afresh if they must be read another way."""
    try:
        return _stream(window_on(file, name), limits, consume)
    except OSError as error:
        raise unreadable(error) from None


def window_on(file: IO[bytes], name: str) -> Window:
    # The extension only breaks ties in FFmpeg's probe; the rest of a name could mislead it.
    hint = "track" + re.sub(r"[^.A-Za-z0-9]", "", os.path.splitext(name)[1])
    return Window(file, 0, size_of(file), hint)


def _stream(file: Window, limits: Limits, consume: Consumer[Result]) -> Result:
    # FFmpeg is imported only where it is needed, so that a WAV collection never loads it.
    wrapping = unwrap(file)
    content, framing = wrapping.content, inspect(wrapping.content)

    def by_libsndfile(findings: DecodeInfo) -> Iterator[Block]:
        return read_pcm(content, limits, findings)

    def by_ffmpeg(findings: DecodeInfo) -> Iterator[Block]:
        refuse_impostor(content)
        from mirdask.audio.decoders.ffmpeg import read_ffmpeg

        return read_ffmpeg(content, framing, wrapping.audio_end, limits, findings)

    def attempt(
        read: Callable[[DecodeInfo], Iterator[Block]], carried: Sync | None = None
    ) -> Result:
        findings = DecodeInfo(list(framing.warnings))
        for block in tag_blocks(wrapping, framing):
            findings.add_tags(block)
        if carried:
            from mirdask.audio.decoders.bitstream_decode import read_carried

            result = consume(read_carried(read(findings), carried, limits, findings), findings)
        else:
            try:
                result = consume(watch(read(findings), _decodes), findings)
            except BitstreamError as found:
                return attempt(read, found.sync)
        findings.add_tags(id3.read_v1(wrapping.id3v1))  # last, since it cuts names short
        return result

    if is_pcm(content, framing):
        with suppress(RefusedError):
            return attempt(by_libsndfile)
    return attempt(by_ffmpeg)


def _decodes(sync: Sync, words: Words) -> bool:
    from mirdask.audio.decoders.bitstream_decode import decodes

    return decodes(sync, words)


Mixed = tuple[Mixer, Samples, DecodeInfo]


def _to_audio(
    stream: Callable[[Consumer[Mixed]], Mixed], rate: int, limits: Limits, kinds: Collection[type]
) -> Audio:
    meters: dict[type, Any] = {}

    def metered(blocks: Iterator[Block]) -> Iterator[Block]:
        meters.update({kind: kind() for kind in kinds})  # afresh, if the file is read again
        for block in blocks:
            for meter in meters.values():
                meter.add(block.samples, block.scale, block.sample_rate, block.layout)
            yield block

    def mix(first_channel: bool) -> Mixed:
        def consume(blocks: Iterator[Block], findings: DecodeInfo) -> Mixed:
            mixer = Mixer(rate, limits, first_channel=first_channel)
            return mixer, mixer.mix(metered(blocks)), findings

        return stream(consume)

    mixer, samples, findings = mix(first_channel=False)
    if mixer.cancelled:
        mixer, samples, findings = mix(first_channel=True)
        findings.warn("the channels cancel in the mix, so only the first was analysed")
    if not mixer.seconds:
        raise TrackError("empty", "the file holds no samples; copy or download it again")
    if mixer.silent:
        raise TrackError("silent", f"all {mixer.seconds:.1f} s are silence; replace or remove it")
    if mixer.replaced:
        findings.warn(f"replaced {plural(mixer.replaced, 'NaN or infinite sample')} by zero")
    if mixer.peak > IMPLAUSIBLE_PEAK:
        findings.warn(f"samples reach {mixer.peak:.3g}, far beyond full scale")
    if mixer.format_changed:
        findings.warn("the sample rate or channel count changes midway; the row gives the first")
    seconds = round(mixer.seconds, 6)
    return Audio(samples, seconds, mixer.sample_rate, mixer.channels, findings, 0, meters, seconds)
