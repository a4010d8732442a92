"""Everything else, through PyAV."""

import io
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from typing import IO, Any

import av
import numpy as np
from av.container import InputContainer

from mirdask.audio.containers import Framing, id3v1_artist, inspect, trailing_tags_start
from mirdask.audio.limits import Limits
from mirdask.audio.source import read_at, size_of
from mirdask.audio.stream import BLOCK_FRAMES, Block, Findings
from mirdask.errors import TrackError
from mirdask.text import count, describe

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


class _Window:
    """A byte range of a file. It never raises: PyAV would print the traceback."""

    def __init__(self, file: IO[bytes], name: str, start: int, stop: int) -> None:
        self._file, self._start, self._size, self._position = file, start, stop - start, 0
        # The extension only breaks ties in FFmpeg's probe; the rest of a name could mislead it.
        self.name = "track" + re.sub(r"[^.A-Za-z0-9]", "", os.path.splitext(name)[1])
        self.error: OSError | None = None

    def read(self, size: int) -> bytes:
        size = min(size, self._size - self._position)
        try:
            data = read_at(self._file, self._start + self._position, size) if size > 0 else b""
        except OSError as error:
            self.error, data = error, b""
        self._position += len(data)
        return data

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        target = offset + (0, self._position, self._size)[whence]
        if target < 0:
            return -1
        self._position = target
        return target

    def tell(self) -> int:
        return self._position


def read_ffmpeg(file: IO[bytes], name: str, limits: Limits, findings: Findings) -> Iterator[Block]:
    """Yield the blocks of the file's first audio stream, skipping packets that are damaged."""
    framing, audio_end, failure = inspect(file), trailing_tags_start(file), None
    findings.warnings += framing.warnings
    decoded_any = False
    for start, stop in framing.links:
        window = _Window(file, name, start, stop)
        try:
            _refuse_if_too_long(window, framing, limits)
            with _open(window, framing.overruns_header) as container:
                for block in _decode(container, framing, audio_end - start, limits, findings):
                    decoded_any = True
                    yield block
        except (av.FFmpegError, ValueError) as error:
            failure = describe(error)
            findings.warn(f"part of the file could not be decoded: {failure}")
        if window.error:
            raise window.error
    findings.add_tags([("artist", id3v1_artist(file))])  # FFmpeg skips it beside a newer tag
    if failure and not decoded_any:
        raise TrackError("undecodable", f"not audio that FFmpeg can read ({failure}); replace it")


def read_tags(file: IO[bytes], name: str, findings: Findings) -> None:
    with suppress(av.FFmpegError), _open(_Window(file, name, 0, size_of(file))) as container:
        findings.add_tags(container.metadata.items())


@cache
def _direct_formats() -> str:
    formats = (av.ContainerFormat(name) for name in av.formats_available - _INDIRECT)
    return ",".join(found.name for found in formats if found.is_input and not found.no_file)


def _open(window: Any, ignore_length: bool = False) -> InputContainer:
    options = {"format_whitelist": _direct_formats(), "protocol_whitelist": "none"}
    if ignore_length:
        options["ignore_length"] = "1"
    window.seek(0)
    container: InputContainer = av.open(
        window,
        "r",
        container_options=options,
        buffer_size=1 << 17,
        **_LENIENT_TAGS,
    )
    return container


def _audio_stream(container: InputContainer) -> av.AudioStream:
    if not container.streams.audio:
        raise ValueError("it has no audio stream")
    if container.streams.audio[0].codec_context is None:
        raise ValueError("there is no decoder for its codec")
    return container.streams.audio[0]


def _header_seconds(container: InputContainer, stream: av.AudioStream) -> float:
    if stream.duration and stream.time_base:
        return float(stream.duration * stream.time_base)
    if container.duration and len(container.streams) == 1:
        return (container.duration - max(container.start_time or 0, 0)) / 1e6
    return 0.0


def _refuse_if_too_long(window: _Window, framing: Framing, limits: Limits) -> None:
    """A header may lie, so an overlong one is confirmed by counting packets without decoding."""
    if window.seek(0, io.SEEK_END) < limits.max_seconds * 500:
        return  # at any real bit rate it is within the limit; decoding still counts
    with _open(window, framing.overruns_header) as container, suppress(av.FFmpegError):
        stream = _audio_stream(container)
        if _header_seconds(container, stream) > limits.max_seconds and stream.time_base:
            seconds, tick = 0.0, float(stream.time_base)
            for packet in container.demux(stream):
                seconds += min((packet.duration or 0) * tick, 10)
                limits.check_length(seconds - 1)


def _decode(
    container: InputContainer, framing: Framing, audio_end: int, limits: Limits, findings: Findings
) -> Iterator[Block]:
    stream = _audio_stream(container)
    findings.add_tags([*stream.metadata.items(), *container.metadata.items()])
    family = container.format.name.split(",")[0]
    slack = _MP3_SLACK if family == "mp3" and framing.counts_frames else None
    slack = _STATED_LENGTH_SLACK.get(family, slack)
    promised, seconds, rate = _header_seconds(container, stream), 0.0, 1
    for block in _gather(_frames(container, stream, audio_end, findings), limits):
        rate = block.sample_rate
        seconds += block.samples.shape[1] / rate
        yield block
    if slack is not None and seconds < promised - slack / rate:
        findings.warn(f"audio is missing: {seconds:.2f} s decoded, {promised:.2f} s in the header")


def _frames(
    container: InputContainer, stream: av.AudioStream, audio_end: int, findings: Findings
) -> Iterator[av.AudioFrame]:
    codec, damaged, decoded = stream.codec_context, 0, False
    codec.thread_count = 1
    codec.options = {"err_detect": "crccheck+explode"} if codec.codec.lossless else {}
    try:
        for packet in container.demux(stream):
            if (packet.pos or 0) >= audio_end:
                continue
            try:
                frames = codec.decode(packet)
            except av.FFmpegError:
                # Padding or a tag after the last frame is no loss.
                tail = (packet.pos or 0) + packet.size > audio_end
                damaged += not tail and any(bytes(packet))
                continue
            decoded = decoded or bool(frames)
            yield from frames
    except (av.FFmpegError, IndexError) as error:  # IndexError: a stream appeared midway
        findings.warn(f"reading stopped early: {describe(error)}")
    if not decoded and not codec.name.startswith("pcm_"):  # PCM without packets is just empty
        raise ValueError("no packet could be decoded")
    if damaged:
        findings.warn(f"skipped {count(damaged, 'damaged packet')}")


def _gather(frames: Iterator[av.AudioFrame], limits: Limits) -> Iterator[Block]:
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
        samples = np.stack([np.frombuffer(plane, number_type, length) for plane in planes])
    else:
        flat = np.frombuffer(planes[0], number_type, length * channels)
        samples = flat.reshape(length, channels).T
    if number_type is np.uint8:
        samples = samples.astype(np.int16) - 128
    yield Block(samples, frame.sample_rate, scale)
