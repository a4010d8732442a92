"""Turning a whole file, or an array of samples, into the analysis signal."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mirdask.arrays import Samples
from mirdask.audio.limits import Limits
from mirdask.audio.mixer import Mixer
from mirdask.audio.reading import Consumer, stream_file
from mirdask.audio.sources.opening import open_track_file
from mirdask.audio.stream import BLOCK_FRAMES, Block, DecodeInfo
from mirdask.errors import TrackError, UsageError
from mirdask.messages import plural


@dataclass(frozen=True)
class Audio:
    """A decoded track: its analysis signal, and what is known about the file that it came from."""

    #: The analysis signal: mono float32 at the sample rate that the caller asked for.
    samples: Samples
    duration_s: float
    #: The sample rate and the channel count of the file, not of `samples`.
    sample_rate: int
    channels: int
    #: The file's tags and codec, and the warnings of the decode.
    info: DecodeInfo
    #: Where in the file the signal begins, in seconds. This is 0 unless the track is an excerpt.
    start_s: float = 0.0
    #: The meters that measured the whole file, by their class. See `decode_open`.
    meters: Mapping[type, Any] = field(default_factory=dict)
    #: The length of the whole file, which is more than `duration_s` for an excerpt.
    file_seconds: float = 0.0


def decode_file(
    location: str, sample_rate: int, limits: Limits, meters: Collection[type] = ()
) -> Audio:
    """Open a path, a URL or a member of an archive, and decode it as `decode_open` does."""
    with open_track_file(location, limits) as file:
        return decode_open(file, location, sample_rate, limits, meters)


def decode_open(
    file: IO[bytes], name: str, sample_rate: int, limits: Limits, meters: Collection[type] = ()
) -> Audio:
    """Decode all of an open file into an analysis signal at `sample_rate`.

    A meter measures what the mono signal cannot show, such as loudness. One instance of each
    class in `meters` is made, and its method `add` receives every block before it is mixed.

    Raises `TrackError` if the file is unreadable, undecodable, empty, silent or too long.
    """
    return _make_audio(partial(stream_file, file, name, limits), sample_rate, limits, meters)


def decode_array(
    array: NDArray[Any],
    source_rate: int,
    sample_rate: int,
    limits: Limits,
    meters: Collection[type] = (),
) -> Audio:
    """Turn samples at `source_rate` into an analysis signal at `sample_rate`, as for a file.

    The array is (frames,), (frames, channels) or (channels, frames): its longer axis is taken to
    be time. It holds floats between -1 and 1, or int16 or int32 over their whole range.
    """
    is_float = array.dtype.kind == "f"
    if array.ndim not in (1, 2) or not (is_float or array.dtype in (np.int16, np.int32)):
        raise UsageError(
            f"Audio must be a 1-D or 2-D array of floats, int16 or int32, not {array.ndim}-D "
            f"{array.dtype}. Convert it to floats between -1 and 1."
        )
    if not array.size:
        raise TrackError("empty", "the array has no samples")
    channels_first = np.atleast_2d(array.T if array.shape[0] > array.shape[-1] else array)
    channels, frames = channels_first.shape
    limits.check_format(source_rate, channels)
    bits = 8 * array.itemsize
    scale = 1.0 if is_float else 2.0 ** (1 - bits)

    def blocks() -> Iterator[Block]:
        for start in range(0, frames, BLOCK_FRAMES):
            samples = channels_first[:, start : start + BLOCK_FRAMES]
            yield Block(samples.astype(np.float32, copy=False), source_rate, scale)

    return _make_audio(lambda consume: consume(blocks(), DecodeInfo()), sample_rate, limits, meters)


class _Mix(NamedTuple):
    """Everything that one pass over a track's blocks produced."""

    samples: Samples
    mixer: Mixer
    meters: dict[type, Any]
    info: DecodeInfo


def _make_audio(
    stream: Callable[[Consumer[_Mix]], _Mix],
    sample_rate: int,
    limits: Limits,
    meter_classes: Collection[type],
) -> Audio:
    """Mix a track's blocks into the analysis signal, and check the result.

    `stream` passes the blocks to a consumer. It is called a second time if the channels cancel
    each other in the mix, and then only the first channel is used.
    """

    def mix_blocks(blocks: Iterator[Block], info: DecodeInfo, first_channel_only: bool) -> _Mix:
        mixer = Mixer(sample_rate, limits, first_channel_only=first_channel_only)
        meters = {meter_class: meter_class() for meter_class in meter_classes}
        samples = mixer.mix(_feed_meters(blocks, meters.values()))
        return _Mix(samples, mixer, meters, info)

    mix = stream(partial(mix_blocks, first_channel_only=False))
    if mix.mixer.channels_cancel:
        mix = stream(partial(mix_blocks, first_channel_only=True))
        mix.info.warn("the channels cancel in the mix, so only the first was analysed")
    _report_problems(mix.mixer, mix.info)
    seconds = round(mix.mixer.seconds, 6)
    return Audio(
        mix.samples,
        seconds,
        mix.mixer.sample_rate,
        mix.mixer.channels,
        mix.info,
        meters=mix.meters,
        file_seconds=seconds,
    )


def _feed_meters(blocks: Iterator[Block], meters: Collection[Any]) -> Iterator[Block]:
    """Yield each block after every meter has measured it."""
    for block in blocks:
        for meter in meters:
            meter.add(block.samples, block.scale, block.sample_rate, block.layout)
        yield block


def _report_problems(mixer: Mixer, info: DecodeInfo) -> None:
    """Raise `TrackError` if the signal is empty or silent, and warn of any lesser problem."""
    if not mixer.seconds:
        raise TrackError("empty", "the file holds no samples; copy or download it again")
    if mixer.is_silent:
        raise TrackError("silent", f"all {mixer.seconds:.1f} s are silence; replace or remove it")
    if mixer.replaced_samples:
        info.warn(f"replaced {plural(mixer.replaced_samples, 'NaN or infinite sample')} by zero")
    if mixer.has_implausible_peak:
        info.warn(f"samples reach {mixer.peak:.3g}, far beyond full scale")
    if mixer.format_changed:
        info.warn("the sample rate or channel count changes midway; the row gives the first")
