"""Decoding the packets of an open FFmpeg stream into frames, and joining frames into blocks.

A *frame* here is FFmpeg's `AudioFrame`: the samples of one packet, usually about a thousand.
"""

from collections.abc import Iterator
from typing import Any

import av
import numpy as np
from av.container import InputContainer

from mirdask.audio.limits import Limits
from mirdask.audio.stream import BLOCK_FRAMES, Block, DecodeInfo
from mirdask.messages import describe_error, plural

#: The options that make a decoder verify checksums, and raise an error instead of guessing.
FAIL_ON_BAD_CHECKSUM = {"err_detect": "crccheck+explode"}

#: The number type and the `Block.scale` for each of FFmpeg's sample formats.
_SAMPLE_FORMATS = {
    "u8": (np.uint8, 2.0**-7),
    "s16": (np.int16, 2.0**-15),
    "s32": (np.int32, 2.0**-31),
    "s64": (np.int64, 2.0**-63),
    "flt": (np.float32, 1.0),
    "dbl": (np.float64, 1.0),
}
_UNSIGNED_8_BIT_ZERO = 128


def decode_frames(
    container: InputContainer, stream: av.AudioStream, audio_end: int, info: DecodeInfo
) -> Iterator[av.AudioFrame]:
    """Yield the stream's frames from the container's current position on.

    Packets that begin at the byte `audio_end` or later belong to trailing tags, and are ignored.
    Damaged packets are skipped with a warning. Raises ValueError if no packet can be decoded.
    """
    codec = stream.codec_context
    _prepare_codec(codec, info)
    damaged_packets = 0
    decoded_any = False
    packet_end = 0
    try:
        for packet in container.demux(stream):
            packet_start = packet.pos or 0
            if packet_start >= audio_end:
                continue
            packet_end = packet_start + packet.size
            info.coded_bytes += packet.size
            try:
                frames = codec.decode(packet)
            except av.FFmpegError:
                # No audio is lost in a packet that reaches into a trailing tag, or is all zeros.
                if packet_end <= audio_end and any(bytes(packet)):
                    damaged_packets += 1
                continue
            if frames:
                decoded_any = True
            yield from frames
    except (av.FFmpegError, IndexError) as error:  # IndexError means that a stream appeared midway
        # If all the audio was read, the error came from a trailing tag.
        if packet_end != audio_end:
            info.warn(f"reading stopped early: {describe_error(error)}")
    if not decoded_any and not codec.name.startswith("pcm_"):  # PCM without packets is just empty
        raise ValueError("no packet could be decoded")
    if damaged_packets:
        info.warn(f"skipped {plural(damaged_packets, 'damaged packet')}")


def _prepare_codec(codec: av.AudioCodecContext, info: DecodeInfo) -> None:
    """Record which codec this is, and set the decoder's options unless it is running already."""
    info.codec = codec.codec.canonical_name
    is_linear_pcm = codec.name.startswith("pcm_") and not codec.name.endswith("law")
    # FFmpeg marks DTS as lossless, although only one of its extensions is.
    info.lossless = is_linear_pcm or (codec.codec.lossless and info.codec != "dts")
    if not codec.is_open:
        codec.thread_count = 1
        codec.options = dict(FAIL_ON_BAD_CHECKSUM) if codec.codec.lossless else {}


def join_into_blocks(frames: Iterator[av.AudioFrame], limits: Limits) -> Iterator[Block]:
    """Join frames into blocks of about `BLOCK_FRAMES` samples, and check their format.

    The frames are joined inside FFmpeg, because converting each to an array would cost more.
    A change of format ends the current block.
    """
    fifo = av.AudioFifo()
    format_is_checked = False
    for frame in frames:
        frame.pts = None  # with timestamps, the FIFO would reject any gap between frames
        try:
            fifo.write(frame)
        except ValueError:  # the sample rate, the channels or the number type changed
            yield from _drain(fifo)
            fifo = av.AudioFifo()
            format_is_checked = False
            fifo.write(frame)
        if not format_is_checked:
            limits.check_format(frame.sample_rate, frame.layout.nb_channels)
            format_is_checked = True
        if fifo.samples >= BLOCK_FRAMES:
            yield from _drain(fifo)
    yield from _drain(fifo)


def _drain(fifo: av.AudioFifo) -> Iterator[Block]:
    """Yield everything in the FIFO as one block, or yield nothing if the FIFO is empty."""
    frame = fifo.read() if fifo.samples else None
    if frame is not None:
        yield _to_block(frame)


def _to_block(frame: av.AudioFrame) -> Block:
    """Convert a frame to a block with the same number type. Unsigned samples become signed."""
    number_type, scale = _SAMPLE_FORMATS[frame.format.name.removesuffix("p")]  # "p" is planar
    channels = frame.layout.nb_channels
    planes: Any = frame.planes
    samples: Any
    if frame.format.is_planar:  # each channel has a buffer of its own
        samples = np.stack(
            [np.frombuffer(plane, number_type, frame.samples) for plane in planes[:channels]]
        )
    else:
        interleaved = np.frombuffer(planes[0], number_type, frame.samples * channels)
        samples = interleaved.reshape(frame.samples, channels).T
    layout = tuple(channel.name for channel in frame.layout.channels) if channels > 2 else ()
    if number_type is np.uint8:
        signed = samples.astype(np.int16) - _UNSIGNED_8_BIT_ZERO
        return Block(signed, frame.sample_rate, scale, step=scale, layout=layout)
    return Block(samples, frame.sample_rate, scale, layout=layout)
