"""Reading uncompressed WAV, AIFF and AU files through libsndfile.

libsndfile could read FLAC and MP3 too, but FFmpeg is faster on FLAC and safer on MP3.
"""

import os
import re
from collections.abc import Callable, Iterator
from contextlib import closing
from typing import NamedTuple, Self

import numpy as np
import soundfile

from mirdask.audio.byte_range import ByteRange
from mirdask.audio.framing import Framing
from mirdask.audio.limits import Limits
from mirdask.audio.stream import BLOCK_FRAMES, STEP_16_BIT, Block, DecodeInfo, NeedsFallbackError


class _Encoding(NamedTuple):
    """One way to store samples in a file, and how such samples are read."""

    #: FFmpeg's name for the codec, without the byte order.
    codec: str
    #: The size of one sample in the file.
    sample_bytes: int
    #: The NumPy type to read. Integers are read as integers, because libsndfile's own conversion
    #: to floats is several times slower.
    number_type: str
    #: The values for `Block.scale` and `Block.step`.
    scale: float
    step: float = STEP_16_BIT


#: The encodings that are read here, by libsndfile's name for the subtype.
_ENCODINGS = {
    "PCM_S8": _Encoding("pcm_s8", 1, "int16", 2.0**-15, step=2.0**-7),
    "PCM_U8": _Encoding("pcm_u8", 1, "int16", 2.0**-15, step=2.0**-7),
    "ULAW": _Encoding("pcm_mulaw", 1, "int16", 2.0**-15, step=2.0**-12),
    "ALAW": _Encoding("pcm_alaw", 1, "int16", 2.0**-15, step=2.0**-11),
    "PCM_16": _Encoding("pcm_s16", 2, "int16", 2.0**-15),
    "PCM_24": _Encoding("pcm_s24", 3, "int32", 2.0**-31),
    "PCM_32": _Encoding("pcm_s32", 4, "int32", 2.0**-31),
    "FLOAT": _Encoding("pcm_f32", 4, "float32", 1.0),
    "DOUBLE": _Encoding("pcm_f64", 8, "float32", 1.0),
}
#: The first bytes of WAV in its three variants, of AIFF, and of AU.
_SIGNATURES = (b"RIFF", b"RIFX", b"RF64", b"FORM", b".snd")
#: Where a WAV file names its codec, if `fmt ` is its first chunk, as it nearly always is.
_WAV_FORMAT_TAG = slice(20, 22)
_WAVE_FORMAT_MPEGLAYER3 = b"\x55\x00"

#: The `fmt ` chunk of an extensible WAV file: its name and length, the format tag 0xFFFE, 18 bytes
#: of other fields, and the channel mask.
_EXTENSIBLE_FMT_CHUNK = re.compile(rb"fmt ....\xfe\xff.{18}(?P<channel_mask>....)", re.DOTALL)
_FMT_SEARCH_BYTES = 4096
#: FFmpeg's name for the loudspeaker of each bit in the channel mask, from the lowest bit on.
_SPEAKERS = "FL FR FC LFE BL BR FLC FRC BC SL SR TC TFL TFC TFR TBL TBC TBR".split()  # noqa: SIM905


def may_be_pcm(file: ByteRange, framing: Framing) -> bool:
    """Tell whether libsndfile should be tried on the file before FFmpeg.

    libsndfile stops where the header says, so it is not tried if the audio goes on beyond that.
    """
    head = file.read_at(0, _WAV_FORMAT_TAG.stop)
    is_mp3_in_wav = head[_WAV_FORMAT_TAG] == _WAVE_FORMAT_MPEGLAYER3
    return head.startswith(_SIGNATURES) and not is_mp3_in_wav and not framing.overruns_header


def read_pcm(file: ByteRange, limits: Limits, info: DecodeInfo) -> Iterator[Block]:
    """Yield the blocks of a PCM file, or raise `NeedsFallbackError` if FFmpeg must read it."""
    with closing(PcmSeeker.open(file, info)) as seeker:
        limits.check_format(seeker.sample_rate, seeker.channels)
        limits.check_length(seeker.frames / seeker.sample_rate)
        yield from seeker.read(0, seeker.frames)


class PcmSeeker:
    """A `seeking.Seeker` for PCM files. Create it with `open`.

    `open` and `read` raise `NeedsFallbackError` on anything unexpected, so that the caller uses a
    more general way of reading instead.
    """

    def __init__(self, sound: soundfile.SoundFile, layout: tuple[str, ...]) -> None:
        self.frames = int(sound.frames)
        self.sample_rate = int(sound.samplerate)
        self.channels = int(sound.channels)
        self._sound = sound
        self._encoding = _ENCODINGS[sound.subtype]
        self._layout = layout

    @classmethod
    def open(
        cls,
        file: ByteRange,
        info: DecodeInfo,
        is_worth_seeking: Callable[[float], bool] = lambda _: True,
    ) -> Self:
        """Open a file, and add its codec and tags to `info`.

        The file is accepted only if it has samples in a known encoding, and `is_worth_seeking`
        accepts its length in seconds.
        """
        layout = _channel_layout(file)
        sound = _open_sound_file(file)
        has_known_samples = sound.subtype in _ENCODINGS and sound.frames
        if not has_known_samples or not is_worth_seeking(sound.frames / sound.samplerate):
            sound.close()
            raise NeedsFallbackError
        seeker = cls(sound, layout)
        encoding = seeker._encoding
        info.codec = encoding.codec
        info.lossless = not encoding.codec.endswith("law")
        info.coded_bytes = seeker.frames * seeker.channels * encoding.sample_bytes
        info.add_tags([("artist", sound.artist), ("genre", sound.genre)])
        return seeker

    def read(self, start: int, stop: int) -> Iterator[Block]:
        """Yield the frames from `start` up to `stop`, as blocks that all share one array."""
        encoding = self._encoding
        buffer = np.empty((BLOCK_FRAMES, self.channels), encoding.number_type)
        try:
            self._sound.seek(start)
            for block_start in range(start, stop, BLOCK_FRAMES):
                frames = buffer[: stop - block_start]
                if self._sound.buffer_read_into(frames, encoding.number_type) != len(frames):
                    raise NeedsFallbackError
                yield Block(frames.T, self.sample_rate, encoding.scale, encoding.step, self._layout)
        except soundfile.SoundFileError:
            raise NeedsFallbackError from None

    def close(self) -> None:
        self._sound.close()


def _open_sound_file(file: ByteRange) -> soundfile.SoundFile:
    """Open the file with libsndfile, through a descriptor unless leading tags must be hidden."""
    file.file.seek(0)
    try:
        if file.start:
            return soundfile.SoundFile(file.subrange(0))
        # On a failure libsndfile closes the descriptor whatever it is told, so it gets a copy.
        return soundfile.SoundFile(os.dup(file.file.fileno()))
    except soundfile.SoundFileError:
        raise NeedsFallbackError from None


def _channel_layout(file: ByteRange) -> tuple[str, ...]:
    """Return the names of the channels of an extensible WAV file, and nothing for other files."""
    chunk = _EXTENSIBLE_FMT_CHUNK.search(file.read_at(0, _FMT_SEARCH_BYTES))
    if chunk is None:
        return ()
    mask = int.from_bytes(chunk["channel_mask"], "little")
    return tuple(name for bit, name in enumerate(_SPEAKERS) if mask & (1 << bit))
