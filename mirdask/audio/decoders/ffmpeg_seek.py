"""Seeking to an exact sample in a compressed file, for the formats in which FFmpeg can do so.

A *frame* here is FFmpeg's `AudioFrame`, and a *position* is the number of a sample in the file.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import chain
from typing import NamedTuple, Self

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
from mirdask.audio.limits import Limits
from mirdask.audio.not_audio import check_could_be_audio
from mirdask.audio.stream import Block, DecodeInfo, NeedsFallbackError


class _SeekRules(NamedTuple):
    """What it takes to seek exactly in one format."""

    #: How much audio the decoder must decode after a seek before its output is exact.
    warm_up_seconds: float
    #: By how many samples the stated length of a healthy file may be wrong.
    length_tolerance: int


#: The rules for each (format, codec) that is trusted. Other files are decoded whole.
_SEEKABLE = {
    ("flac", "flac"): _SeekRules(0.0, 0),
    ("mov", "alac"): _SeekRules(0.0, 0),
    # An MP3 frame may keep some of its bits in the dozen frames before it (the bit reservoir).
    ("mp3", "mp3"): _SeekRules(1.0, MP3_LENGTH_TOLERANCE),
}
#: How long before the stated end the search for the last frame begins, in each attempt.
_TAIL_SECONDS = (0.3, 3.0, 20.0)
#: A time up to this is reached by decoding from the beginning, and not by seeking.
_MIN_SEEK_SECONDS = 0.5


class FfmpegSeeker:
    """A `seeking.Seeker` for FLAC, ALAC and MP3 files. Create it with `open`.

    Its length, `frames`, is the position at which the last frame ends. `open` and `read` raise
    `NeedsFallbackError` on anything unexpected, so that the caller decodes the whole file instead.
    """

    def __init__(
        self,
        file: ByteRange,
        audio_end: int,
        container: InputContainer,
        first_frame: av.AudioFrame,
        warm_up_seconds: float,
    ) -> None:
        self.frames = 0
        self.sample_rate = first_frame.sample_rate
        self.channels = first_frame.layout.nb_channels
        self._file = file
        self._audio_end = audio_end
        self._container = container
        self._first_timestamp = first_frame.pts or 0
        self._warm_up_seconds = warm_up_seconds

    @classmethod
    def open(
        cls,
        file: ByteRange,
        audio_end: int,
        info: DecodeInfo,
        is_worth_seeking: Callable[[float], bool],
    ) -> Self:
        """Open a file, add its codec and tags to `info`, and measure its exact length.

        The file is accepted only if its format is trusted, `is_worth_seeking` accepts its stated
        length in seconds, and its last frame ends where the header says.
        """
        check_could_be_audio(file)
        with _fall_back_on_errors(file):
            container = open_container(file)
            stream = default_audio_stream(container)
            codec_name = stream.codec_context.codec.canonical_name
            rules = _SEEKABLE.get((format_name(container), codec_name))
            stated = stated_seconds(container, stream)
            if rules is None or not is_worth_seeking(stated):
                raise NeedsFallbackError
            add_container_tags(container, stream, info)
            first_frame = next(decode_frames(container, stream, audio_end, info))
            seeker = cls(file, audio_end, container, first_frame, rules.warm_up_seconds)
            seeker.frames = seeker._find_end(stated)
            length_error = abs(seeker.frames - stated * seeker.sample_rate)
            if length_error > rules.length_tolerance + 0.5 or info.warnings:  # 0.5 is for rounding
                raise NeedsFallbackError
        return seeker

    def read(self, start: int, stop: int) -> Iterator[Block]:
        """Yield blocks that begin exactly at position `start`, and reach at least to `stop`."""
        with _fall_back_on_errors(self._file):
            positioned_frames = self._frames_covering(start, stop)
            block_start, first_frame = next(positioned_frames)
            frames = chain([first_frame], (frame for _, frame in positioned_frames))
            for block in join_into_blocks(frames, Limits()):
                if (block.sample_rate, block.channels) != (self.sample_rate, self.channels):
                    raise NeedsFallbackError
                samples_too_early = max(start - block_start, 0)
                yield replace(block, samples=block.samples[:, samples_too_early:])
                block_start += block.frames

    def close(self) -> None:
        self._container.close()

    def _frames_covering(self, start: int, stop: int) -> Iterator[tuple[int, av.AudioFrame]]:
        """Yield each frame that overlaps the span, with its position. No frame may be missing."""
        previous_end = None
        for position, frame in self._frames_from(start / self.sample_rate):
            end = position + frame.samples
            if end <= start:
                continue
            if previous_end is None and position > start:
                raise NeedsFallbackError  # the seek went too far, or the first frame is missing
            if previous_end is not None and position != previous_end:
                raise NeedsFallbackError  # a frame is missing
            yield position, frame
            if end >= stop:
                return
            previous_end = end
        raise NeedsFallbackError  # the file ended too early

    def _find_end(self, stated: float) -> int:
        """Return the position at which the last frame ends. `stated` is the length in seconds.

        FFmpeg cannot seek into the silence at the end of a FLAC file, so a failed attempt is
        repeated from further back.
        """
        for tail_seconds in _TAIL_SECONDS:
            with suppress(av.FFmpegError):
                tail = list(self._frames_from(stated - tail_seconds))
                if not tail:
                    raise NeedsFallbackError
                position, last_frame = tail[-1]
                return position + last_frame.samples
        raise NeedsFallbackError

    def _frames_from(self, seconds: float) -> Iterator[tuple[int, av.AudioFrame]]:
        """Yield each frame with its position, from a little before `seconds` to the file's end."""
        stream = default_audio_stream(self._container)
        seconds_per_tick = stream.time_base
        assert seconds_per_tick
        seek_seconds = seconds - self._warm_up_seconds
        if seek_seconds > _MIN_SEEK_SECONDS:
            timestamp = self._first_timestamp + int(seek_seconds / seconds_per_tick)
            self._container.seek(timestamp, stream=stream)
        else:
            # Only a new decoder drops the encoder's delay as a decode of the whole file does.
            self._container.close()
            self._container = open_container(self._file)
            stream = default_audio_stream(self._container)
        samples_per_tick = float(seconds_per_tick * self.sample_rate)
        for frame in decode_frames(self._container, stream, self._audio_end, DecodeInfo()):
            if frame.pts is None:
                raise NeedsFallbackError
            yield round((frame.pts - self._first_timestamp) * samples_per_tick), frame


@contextmanager
def _fall_back_on_errors(file: ByteRange) -> Iterator[None]:
    """Raise `NeedsFallbackError` if FFmpeg fails or has no frame, or `file` is unreadable."""
    try:
        yield
    except (av.FFmpegError, ValueError, StopIteration):
        raise NeedsFallbackError from None
    if file.error:
        raise NeedsFallbackError
