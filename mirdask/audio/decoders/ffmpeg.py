"""Decoding a file with FFmpeg, through PyAV. This handles every format that `pcm` does not."""

from collections.abc import Iterator
from contextlib import suppress

import av
from av.container import InputContainer

from mirdask.audio.byte_range import ByteRange
from mirdask.audio.decoders.ffmpeg_container import (
    MP3_LENGTH_TOLERANCE,
    add_container_tags,
    default_audio_stream,
    format_name,
    open_container,
    stated_seconds,
)
from mirdask.audio.decoders.ffmpeg_frames import decode_frames, join_into_blocks
from mirdask.audio.framing import Framing
from mirdask.audio.limits import Limits
from mirdask.audio.not_audio import undecodable_error
from mirdask.audio.stream import Block, DecodeInfo
from mirdask.messages import describe_error

#: The formats whose header states the length. Each has the number of samples by which the codec's
#: delay and padding can make a healthy file shorter than that.
_LENGTH_TOLERANCES = {
    **dict.fromkeys(("flac", "ape", "wv", "tta", "tak"), 16),
    **dict.fromkeys(("mov", "ogg", "caf", "w64", "matroska"), 4096),
    **dict.fromkeys(("asf", "mpc", "mpc8"), 12288),
}
#: This is 4 kbit/s, which is below the bit rate of any real music file.
_MIN_BYTES_PER_SECOND = 500
#: A packet that states a longer duration is taken to be damaged, and counts only this much.
_MAX_PACKET_SECONDS = 10
#: The durations of packets are not exact, so their sum may pass the limit by this much.
_PACKET_SUM_TOLERANCE_SECONDS = 1


def read_ffmpeg(
    file: ByteRange, framing: Framing, audio_end: int, limits: Limits, info: DecodeInfo
) -> Iterator[Block]:
    """Yield the blocks of the file's default audio stream. Trailing tags begin at `audio_end`.

    Damage gives a warning, and decoding goes on where that is possible. Raises `TrackError` if
    FFmpeg fails before it has decoded any audio, and OSError if the file cannot be read.
    """
    failure = None
    decoded_any = False
    for start, stop in framing.links:
        link = file.subrange(start, stop)
        try:
            _check_length_without_decoding(link, framing, limits)
            with open_container(link, framing.demuxer, framing.overruns_header) as container:
                for block in _decode_container(container, framing, audio_end - start, limits, info):
                    decoded_any = True
                    yield block
        except (av.FFmpegError, ValueError) as error:
            failure = describe_error(error)
            info.warn(f"part of the file could not be decoded: {failure}")
        if link.error:
            raise link.error
    if failure and not decoded_any:
        raise undecodable_error(file, failure)


def read_bare_stream(
    file: ByteRange, demuxer: str, limits: Limits, info: DecodeInfo
) -> Iterator[Block]:
    """Yield the blocks of a stream of a known format, such as `ac3`, that has no container.

    A stream that cannot be decoded yields nothing.
    """
    with suppress(av.FFmpegError, ValueError), open_container(file, demuxer) as container:
        stream = default_audio_stream(container)
        yield from join_into_blocks(decode_frames(container, stream, file.size, info), limits)
    if file.error:
        raise file.error


def read_from_time(file: ByteRange, seconds: float) -> Iterator[Block]:
    """Yield the blocks of a compressed file from about the time `seconds` on.

    A PCM file yields nothing, and so does a file in which FFmpeg cannot seek.
    """
    with suppress(av.FFmpegError, ValueError), open_container(file) as container:
        stream = default_audio_stream(container)
        if stream.time_base and not stream.codec_context.name.startswith("pcm_"):
            container.seek(round(seconds / stream.time_base), stream=stream)
            frames = decode_frames(container, stream, file.size, DecodeInfo())
            yield from join_into_blocks(frames, Limits())


def read_stated_seconds(file: ByteRange) -> float:
    """Return the length that the file's header states, or 0 if FFmpeg cannot find a length."""
    with suppress(av.FFmpegError, ValueError), open_container(file) as container:
        return stated_seconds(container, default_audio_stream(container))
    return 0.0


def _check_length_without_decoding(file: ByteRange, framing: Framing, limits: Limits) -> None:
    """Raise `TrackError` early if the file is too long, to save decoding hours of audio.

    A header can be wrong, so a stated length above the limit is confirmed by adding up the
    durations of the packets. A file that passes is still measured while it is decoded.
    """
    if file.size < limits.max_seconds * _MIN_BYTES_PER_SECOND:
        return
    with (
        open_container(file, framing.demuxer, framing.overruns_header) as container,
        suppress(av.FFmpegError),
    ):
        stream = default_audio_stream(container)
        if stated_seconds(container, stream) > limits.max_seconds and stream.time_base:
            seconds_per_tick = float(stream.time_base)
            seconds = 0.0
            for packet in container.demux(stream):
                seconds += min((packet.duration or 0) * seconds_per_tick, _MAX_PACKET_SECONDS)
                limits.check_length(seconds - _PACKET_SUM_TOLERANCE_SECONDS)


def _decode_container(
    container: InputContainer, framing: Framing, audio_end: int, limits: Limits, info: DecodeInfo
) -> Iterator[Block]:
    """Yield the blocks of an open container, and warn if they are shorter than it states."""
    stream = default_audio_stream(container)
    add_container_tags(container, stream, info)
    tolerance = _length_tolerance(format_name(container), framing)
    stated = stated_seconds(container, stream)
    decoded = 0.0
    rate = 1
    for block in join_into_blocks(decode_frames(container, stream, audio_end, info), limits):
        rate = block.sample_rate
        decoded += block.seconds
        yield block
    if tolerance is not None and decoded < stated - tolerance / rate:
        info.warn(f"audio is missing: {decoded:.2f} s decoded, {stated:.2f} s in the header")


def _length_tolerance(file_format: str, framing: Framing) -> int | None:
    """Return how many samples a healthy file may lack, or None if its stated length is a guess."""
    if file_format == "mp3" and framing.has_frame_count:
        return MP3_LENGTH_TOLERANCE
    return _LENGTH_TOLERANCES.get(file_format)
