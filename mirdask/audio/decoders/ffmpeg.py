"""Everything else, through PyAV."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from typing import Any

import av
import numpy as np
from av.container import InputContainer

from mirdask.audio.byte_range import Window
from mirdask.audio.framing import Framing
from mirdask.audio.limits import Limits
from mirdask.audio.not_audio import undecodable
from mirdask.audio.stream import BLOCK_FRAMES, Block, DecodeInfo
from mirdask.messages import describe_error, plural

# These formats name other files, URLs or devices instead of holding audio.
_INDIRECT = {"concat", "dash", "hls", "image2", "imf", "lavfi", "rtp", "rtsp", "sap", "sdp"}
_INDIRECT |= {"avisynth", "vapoursynth", "vobsub", "webm_dash_manifest"}
# Formats that state their length, with the samples that codec delay and padding may take from it.
_STATED_LENGTH_SLACK = {
    **dict.fromkeys(("flac", "ape", "wv", "tta", "tak"), 16),
    **dict.fromkeys(("mov", "ogg", "caf", "w64", "matroska"), 4096),
    **dict.fromkeys(("asf", "mpc", "mpc8"), 12288),
}
_MP3_SLACK = 2880
# From release 19 on PyAV keeps the bytes of a broken tag by itself, and has no such option.
_LENIENT_TAGS: dict[str, Any] = (
    {"metadata_errors": "surrogateescape"} if av.__version__.startswith("18.") else {}
)
_SAMPLE_TYPES = {
    "u8": (np.uint8, 2.0**-7),
    "s16": (np.int16, 2.0**-15),
    "s32": (np.int32, 2.0**-31),
    "s64": (np.int64, 2.0**-63),
    "flt": (np.float32, 1.0),
    "dbl": (np.float64, 1.0),
}


def read_ffmpeg(
    file: Window, framing: Framing, audio_end: int, limits: Limits, findings: DecodeInfo
) -> Iterator[Block]:
    """Yield the blocks of the file's default audio stream, skipping packets that are damaged."""
    failure, decoded_any = None, False
    for start, stop in framing.links:
        window = file.part(start, stop)
        try:
            _refuse_if_too_long(window, framing, limits)
            with open_container(window, framing.demuxer, framing.overruns_header) as container:
                for block in _decode(container, framing, audio_end - start, limits, findings):
                    decoded_any = True
                    yield block
        except (av.FFmpegError, ValueError) as error:
            failure = describe_error(error)
            findings.warn(f"part of the file could not be decoded: {failure}")
        if window.error:
            raise window.error
    if failure and not decoded_any:
        raise undecodable(file, failure)


def read_bare(file: Window, demuxer: str, limits: Limits, findings: DecodeInfo) -> Iterator[Block]:
    """Yield the blocks of a stream of a known kind that has no container; none if it is broken."""
    with suppress(av.FFmpegError, ValueError), open_container(file, demuxer) as container:
        stream = audio_stream(container)
        yield from gather(frames_of(container, stream, file.size, findings), limits)
    if file.error:
        raise file.error


def read_from(file: Window, seconds: float) -> Iterator[Block]:
    """Yield a compressed stream's blocks from about that time on; none if it cannot be sought."""
    with suppress(av.FFmpegError, ValueError), open_container(file, None) as container:
        stream = audio_stream(container)
        if stream.time_base and not stream.codec_context.name.startswith("pcm_"):
            container.seek(round(seconds / stream.time_base), stream=stream)
            yield from gather(frames_of(container, stream, file.size, DecodeInfo()), Limits())


def header_seconds(file: Window) -> float:
    with suppress(av.FFmpegError, ValueError), open_container(file, None) as container:
        return stated_seconds(container, audio_stream(container))
    return 0.0


@cache
def _direct_formats() -> str:
    formats = (av.ContainerFormat(name) for name in av.formats_available - _INDIRECT)
    return ",".join(found.name for found in formats if found.is_input and not found.no_file)


def open_container(window: Any, demuxer: str | None, ignore_length: bool = False) -> InputContainer:
    options = {"format_whitelist": _direct_formats(), "protocol_whitelist": "none"}
    if ignore_length:
        options["ignore_length"] = "1"
    window.seek(0)
    container: InputContainer = av.open(
        window,
        "r",
        format=demuxer,
        container_options=options,
        buffer_size=1 << 17,
        **_LENIENT_TAGS,
    )
    return container


def audio_stream(container: InputContainer) -> av.AudioStream:
    """The stream that a player would choose: the first that is marked as default, or the first."""
    if not container.streams.audio:
        raise ValueError("it has no audio stream")
    default = av.stream.Disposition.default
    stream = min(container.streams.audio, key=lambda found: not found.disposition & default)
    if stream.codec_context is None:
        raise ValueError("there is no decoder for its codec")
    return stream


def stated_seconds(container: InputContainer, stream: av.AudioStream) -> float:
    if stream.duration and stream.time_base:
        return float(stream.duration * stream.time_base)
    if container.duration and len(container.streams) == 1:
        return (container.duration - max(container.start_time or 0, 0)) / 1e6
    return 0.0


def _refuse_if_too_long(window: Window, framing: Framing, limits: Limits) -> None:
    """A header may lie, so an overlong one is confirmed by counting packets without decoding."""
    if window.size < limits.max_seconds * 500:
        return  # at any real bit rate it is within the limit; decoding still counts
    with (
        open_container(window, framing.demuxer, framing.overruns_header) as container,
        suppress(av.FFmpegError),
    ):
        stream = audio_stream(container)
        if stated_seconds(container, stream) > limits.max_seconds and stream.time_base:
            seconds, tick = 0.0, float(stream.time_base)
            for packet in container.demux(stream):
                seconds += min((packet.duration or 0) * tick, 10)
                limits.check_length(seconds - 1)


def add_tags(container: InputContainer, stream: av.AudioStream, findings: DecodeInfo) -> None:
    if container.format.name not in ("mp3", "aac"):  # which have no tags of their own
        findings.add_tags(container.metadata.items())
        findings.add_tags(stream.metadata.items())


def _decode(
    container: InputContainer,
    framing: Framing,
    audio_end: int,
    limits: Limits,
    findings: DecodeInfo,
) -> Iterator[Block]:
    stream = audio_stream(container)
    family = container.format.name.split(",")[0]
    add_tags(container, stream, findings)
    slack = _MP3_SLACK if family == "mp3" and framing.counts_frames else None
    slack = _STATED_LENGTH_SLACK.get(family, slack)
    promised, seconds, rate = stated_seconds(container, stream), 0.0, 1
    for block in gather(frames_of(container, stream, audio_end, findings), limits):
        rate = block.sample_rate
        seconds += block.samples.shape[1] / rate
        yield block
    if slack is not None and seconds < promised - slack / rate:
        findings.warn(f"audio is missing: {seconds:.2f} s decoded, {promised:.2f} s in the header")


def frames_of(
    container: InputContainer, stream: av.AudioStream, audio_end: int, findings: DecodeInfo
) -> Iterator[av.AudioFrame]:
    codec, damaged, decoded, reached = stream.codec_context, 0, False, 0
    is_pcm = codec.name.startswith("pcm_") and not codec.name.endswith("law")
    findings.codec = codec.codec.canonical_name
    findings.lossless = is_pcm or (codec.codec.lossless and findings.codec != "dts")
    if not codec.is_open:
        codec.thread_count = 1
        codec.options = {"err_detect": "crccheck+explode"} if codec.codec.lossless else {}
    try:
        for packet in container.demux(stream):
            if (position := packet.pos or 0) >= audio_end:
                continue
            reached = position + packet.size
            findings.coded_bytes += packet.size
            try:
                frames = codec.decode(packet)
            except av.FFmpegError:
                # Padding or a tag after the last frame is no loss.
                damaged += reached <= audio_end and any(bytes(packet))
                continue
            decoded = decoded or bool(frames)
            yield from frames
    except (av.FFmpegError, IndexError) as error:  # IndexError: a stream appeared midway
        if reached != audio_end:  # else it stumbled over a trailing tag
            findings.warn(f"reading stopped early: {describe_error(error)}")
    if not decoded and not codec.name.startswith("pcm_"):  # PCM without packets is just empty
        raise ValueError("no packet could be decoded")
    if damaged:
        findings.warn(f"skipped {plural(damaged, 'damaged packet')}")


def gather(frames: Iterator[av.AudioFrame], limits: Limits) -> Iterator[Block]:
    """Join small frames inside FFmpeg: converting each one to an array would cost more."""
    fifo, checked = av.AudioFifo(), False
    for frame in frames:
        frame.pts = None
        try:
            fifo.write(frame)
        except ValueError:  # the rate, the channels or the number type changed
            yield from _drain(fifo)
            fifo, checked = av.AudioFifo(), False
            fifo.write(frame)
        if not checked:
            limits.check_format(frame.sample_rate, frame.layout.nb_channels)
            checked = True
        if fifo.samples >= BLOCK_FRAMES:
            yield from _drain(fifo)
    yield from _drain(fifo)


def _drain(fifo: av.AudioFifo) -> Iterator[Block]:
    frame = fifo.read() if fifo.samples else None
    if frame is None:
        return
    number_type, scale = _SAMPLE_TYPES[frame.format.name.removesuffix("p")]
    channels, length = frame.layout.nb_channels, frame.samples
    planes: Any = frame.planes
    samples: Any
    if frame.format.is_planar:
        samples = np.stack(
            [np.frombuffer(plane, number_type, length) for plane in planes[:channels]]
        )
    else:
        flat = np.frombuffer(planes[0], number_type, length * channels)
        samples = flat.reshape(length, channels).T
    layout = tuple(channel.name for channel in frame.layout.channels) if channels > 2 else ()
    if number_type is np.uint8:
        yield Block(samples.astype(np.int16) - 128, frame.sample_rate, scale, scale, layout)
    else:
        yield Block(samples, frame.sample_rate, scale, layout=layout)
