"""Compressed streams in which FFmpeg can seek to the sample."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

import av

from mirdask.audio.byte_range import Window
from mirdask.audio.decoders import ffmpeg
from mirdask.audio.limits import Limits
from mirdask.audio.not_audio import refuse_impostor
from mirdask.audio.stream import Block, DecodeInfo, RefusedError

#: By format and codec: the seconds that the decoder needs to settle, and the samples by which the
#: header's length may be off. An MP3 frame may borrow bits from a dozen earlier ones.
_TRUSTED = {("flac", "flac"): (0.0, 0), ("mov", "alac"): (0.0, 0), ("mp3", "mp3"): (1.0, 2880)}
_TAIL_SECONDS = (0.3, 3.0, 20.0)


class FfmpegSeeker:
    """Its length is where its last frame ends, which must be where the header says."""

    def __init__(
        self, file: Window, audio_end: int, findings: DecodeInfo, is_worth: Callable[[float], bool]
    ) -> None:
        refuse_impostor(file)
        self._file, self._audio_end = file, audio_end
        with self._refusing():
            self._container = ffmpeg.open_container(file, None)
            self._stream = stream = ffmpeg.audio_stream(self._container)
            family = self._container.format.name.split(",")[0]
            kind = family, stream.codec_context.codec.canonical_name
            stated = ffmpeg.stated_seconds(self._container, stream)
            if kind not in _TRUSTED or not is_worth(stated):
                raise RefusedError
            self._settling, slack = _TRUSTED[kind]
            ffmpeg.add_tags(self._container, stream, findings)
            first = next(ffmpeg.frames_of(self._container, stream, audio_end, findings))
            self.sample_rate, self.channels = first.sample_rate, first.layout.nb_channels
            self._origin = first.pts or 0
            self.frames = self._end(stated)
            if abs(self.frames - stated * self.sample_rate) > slack + 0.5 or findings.warnings:
                raise RefusedError

    def read(self, start: int, stop: int) -> Iterator[Block]:
        reached = -1

        def frames() -> Iterator[av.AudioFrame]:
            nonlocal reached
            expected = None
            for position, frame in self._frames_from(start / self.sample_rate):
                if position + frame.samples <= start:
                    continue
                if position > start if expected is None else position != expected:
                    raise RefusedError  # a frame is missing
                reached, expected = reached if expected else position, position + frame.samples
                yield frame
                if expected >= stop:
                    return
            raise RefusedError

        with self._refusing():
            for block in ffmpeg.gather(frames(), Limits()):
                if (block.sample_rate, len(block.samples)) != (self.sample_rate, self.channels):
                    raise RefusedError
                yield replace(block, samples=block.samples[:, max(start - reached, 0) :])
                reached += block.samples.shape[1]

    def close(self) -> None:
        self._container.close()

    def _end(self, stated: float) -> int:
        for tail in _TAIL_SECONDS:
            with suppress(av.FFmpegError):  # FFmpeg cannot seek into a FLAC's closing silence
                *_, (position, last) = self._frames_from(stated - tail)
                return position + last.samples
        raise RefusedError

    def _frames_from(self, seconds: float) -> Iterator[tuple[int, av.AudioFrame]]:
        """Frames that begin a little before that time, each with its first sample's number."""
        tick, early = self._stream.time_base, seconds - self._settling
        assert tick
        if early > 0.5:
            self._container.seek(self._origin + int(early / tick), stream=self._stream)
        else:  # only a fresh decoder drops an encoder's delay as a whole decode does
            self._container.close()
            self._container = ffmpeg.open_container(self._file, None)
            self._stream = ffmpeg.audio_stream(self._container)
        samples_a_tick, findings = float(tick * self.sample_rate), DecodeInfo()
        for frame in ffmpeg.frames_of(self._container, self._stream, self._audio_end, findings):
            if frame.pts is None:
                raise RefusedError
            yield round((frame.pts - self._origin) * samples_a_tick), frame

    @contextmanager
    def _refusing(self) -> Iterator[None]:
        try:
            yield
        except (av.FFmpegError, ValueError, StopIteration):
            raise RefusedError from None
        if self._file.error:
            raise RefusedError
