"""Opening a file with FFmpeg, and reading what its header says.

In FFmpeg's terms, a *container* is an open media file with its streams, and a *demuxer* is the
parser for one file format.
"""

from functools import cache
from typing import Any

import av
from av.container import InputContainer

from mirdask.audio.byte_range import ByteRange
from mirdask.audio.stream import DecodeInfo

#: The encoder's delay and padding can make an MP3 differ from its stated length by this many
#: samples, which are two and a half frames.
MP3_LENGTH_TOLERANCE = 2880

#: These formats name other files, URLs or devices instead of holding audio. A file in a
#: collection must not be able to make a worker open those.
_INDIRECT_FORMATS = {
    *("concat", "dash", "hls", "image2", "imf", "lavfi", "rtp", "rtsp", "sap", "sdp"),
    *("avisynth", "vapoursynth", "vobsub", "webm_dash_manifest"),
}
#: PyAV 18 needs this option to keep the bytes of a tag that is not UTF-8. Later releases keep
#: those bytes by themselves, and do not have the option.
_KEEP_INVALID_TAGS: dict[str, Any] = (
    {"metadata_errors": "surrogateescape"} if av.__version__.startswith("18.") else {}
)
_READ_BUFFER_BYTES = 1 << 17
_MICROSECONDS_PER_SECOND = 1e6


@cache
def _allowed_formats() -> str:
    """Return the names of the demuxers that read only the file itself, separated by commas."""
    formats = (av.ContainerFormat(name) for name in av.formats_available - _INDIRECT_FORMATS)
    return ",".join(entry.name for entry in formats if entry.is_input and not entry.no_file)


def open_container(
    file: ByteRange, demuxer: str | None = None, ignore_length: bool = False
) -> InputContainer:
    """Open `file` with FFmpeg, in such a way that FFmpeg can open nothing else.

    Without a `demuxer`, FFmpeg guesses the format. With `ignore_length`, a WAV file is read to its
    end, whatever length its header states.
    """
    options = {"format_whitelist": _allowed_formats(), "protocol_whitelist": "none"}
    if ignore_length:
        options["ignore_length"] = "1"
    file.seek(0)
    file_object: Any = file
    container: InputContainer = av.open(
        file_object,
        "r",
        format=demuxer,
        container_options=options,
        buffer_size=_READ_BUFFER_BYTES,
        **_KEEP_INVALID_TAGS,
    )
    return container


def format_name(container: InputContainer) -> str:
    """Return the first of FFmpeg's names for the format, such as `mov` of `mov,mp4,m4a`."""
    return container.format.name.split(",")[0]


def default_audio_stream(container: InputContainer) -> av.AudioStream:
    """Choose the stream that a player would: the first that is marked as default, or the first.

    Raises ValueError if there is no audio stream, or no decoder for the chosen stream.
    """
    streams = container.streams.audio
    if not streams:
        raise ValueError("it has no audio stream")
    marked = [stream for stream in streams if stream.disposition & av.stream.Disposition.default]
    chosen = marked[0] if marked else streams[0]
    if chosen.codec_context is None:
        raise ValueError("there is no decoder for its codec")
    return chosen


def stated_seconds(container: InputContainer, stream: av.AudioStream) -> float:
    """Return the stream's length as FFmpeg reads or estimates it on opening, or 0 if unknown."""
    if stream.duration and stream.time_base:
        return float(stream.duration * stream.time_base)
    if container.duration and len(container.streams) == 1:
        start_time = max(container.start_time or 0, 0)
        return (container.duration - start_time) / _MICROSECONDS_PER_SECOND
    return 0.0


def add_container_tags(container: InputContainer, stream: av.AudioStream, info: DecodeInfo) -> None:
    """Add the tags that FFmpeg found, for the formats and fields that `tags` does not read."""
    # Bare MP3 and AAC streams have no tags of their own, only ID3 and APE blocks around them.
    if container.format.name not in ("mp3", "aac"):
        info.add_tags(container.metadata.items())
        info.add_tags(stream.metadata.items())
